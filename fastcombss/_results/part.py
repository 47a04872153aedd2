"""One channel of a result, under any model."""

from typing import Any, NamedTuple

import numpy as np

from .._input.axis import Times
from .._input.options import MinJump
from .._input.source import Source
from .._models import FAMILIES
from .._models.family import Columns
from .._noise.allowance import Allowance
from ..kernels.machine.arrays import Floats, Ints

#: The parameters that users see, beside the mean.
PUBLIC = ("level", "slope", "sd", "rate")


class Part(NamedTuple):
    """Its methods take the changes, which all the channels share."""

    model: str
    source: Source
    allowance: Allowance
    columns: Columns  #: the parameters of its segments, without the source's offset
    times: Times
    constant: float = 0.0  #: that of its model
    sigma: float = 0.0  #: as in a Channel
    unit: float = 0.0  #: of its noise, if it is one of several

    def _on(self, levels: Floats, baseline: Floats) -> Floats:
        return levels * np.exp(baseline) if FAMILIES[self.model].multiplies else levels + baseline

    def net(self, values: Floats, positions: Ints) -> Floats:
        """The values at some rising positions, without the baseline."""
        return self._on(values, -self.allowance.at(positions))

    def levels_at(self, changes: Ints, positions: Ints) -> Floats:
        """The segments at some rising positions."""
        if self.model == "slope":  # in a gap, the next line has already begun at its knot
            ranks = np.cumsum(self.columns["count"][:-1]).astype(np.int64)
            changes = np.where(ranks > 0, self.source.positions(ranks - 1) + 1, 0)
        rows, kind = np.searchsorted(changes, positions, side="right"), FAMILIES[self.model]
        return kind.expected(self.columns, rows, self.times.at(positions)) + self.source.offset

    def fitted_at(self, changes: Ints, positions: Ints) -> Floats:
        """The same with the baseline."""
        return self._on(self.levels_at(changes, positions), self.allowance.at(positions))

    def fitted(self, changes: Ints, *, net: bool = False) -> Floats:
        """That at every position, or what the baseline adds to the segments."""
        n, kind = len(self.source.values), FAMILIES[self.model]
        if net and not kind.multiplies:
            return self.allowance.between(0, n)
        if kind.slopes:
            levels = self.levels_at(changes, np.arange(n))
        else:
            sizes = np.diff(changes, prepend=0, append=n)
            levels = np.repeat(self.columns["mean"] + self.source.offset, sizes)
        whole = levels
        if self.allowance.has_baseline:
            whole = self._on(levels, self.allowance.between(0, n))
        return whole - levels if net else self.allowance.wrapped(whole)

    def _beside(self, changes: Ints) -> tuple[Floats, Floats]:
        rows, drift = np.arange(len(changes)), self.allowance.drift_at(changes)
        before, after = (
            self._on(
                FAMILIES[self.model].expected(self.columns, side, self.times.at(changes)), drift
            )
            for side in (rows, rows + 1)
        )
        return before, after

    def levels_beside(self, changes: Ints) -> tuple[Floats, Floats]:
        """Those of the segments before and after each change, at its time and with the drift."""
        (before, after), wrapped = self._beside(changes), self.allowance.wrapped
        return wrapped(before + self.source.offset), wrapped(after + self.source.offset)

    def jumps(self, changes: Ints) -> tuple[Floats, Floats]:
        """The model's sizes of each change, and the levels of which they may be a share."""
        (before, after), kind = self._beside(changes), FAMILIES[self.model]
        sizes, levels = kind.jumps(self.columns, after - before, before + self.source.offset)
        return np.atleast_2d(np.nan_to_num(sizes)), np.atleast_2d(levels)

    def merits(self, changes: Ints, least: MinJump) -> Floats:
        """How far each change reaches towards the least jump: 1 is enough."""
        sizes, levels = self.jumps(changes)
        needed = least.size * np.nan_to_num(levels, nan=1.0) if least.relative else least.size
        shares: Floats = np.divide(sizes, needed, out=np.ones(sizes.shape), where=sizes < needed)
        return shares.max(axis=0)  # type: ignore[no-any-return]

    def parameters(self) -> dict[str, Any]:
        """The columns that ``Result.segments`` has for it."""
        count, weight, rss = (self.columns[name] for name in ("count", "weight", "rss"))
        std = np.sqrt(rss * count / weight / np.where(count > 1, count - 1, np.nan))
        own = {name: self.columns[name].copy() for name in PUBLIC if name in self.columns}
        own = {"mean": self.columns["mean"] + self.source.offset, "std": std} | own
        return own | {k: self.allowance.wrapped(own[k]) for k in ("mean", "level") if k in own}

    def amplitudes(self, edges: Ints) -> dict[str, Any]:
        """That of its season in each segment, as a column; or none."""
        if not any(self.allowance.seasons):
            return {}
        sizes, multiplies = self.allowance.amplitudes(edges), FAMILIES[self.model].multiplies
        return {"amplitude": self.columns["mean"] * np.sinh(sizes) if multiplies else sizes}
