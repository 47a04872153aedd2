"""The result for several channels."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._channels.channel import Channel
from .._channels.shared import long_run_variances
from .._input.options import Plan
from .._models.family import sample_ranks
from ..kernels.generic.stages import union
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.models.mean import SEGMENT
from . import display
from .channel_inference import Evidence, describe_shared, jump_errors, moved
from .plots.channels import plot_channels
from .plots.parts import Intervals
from .result import Result
from .segmentation import frozen

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The means of more channels than this are not printed.
MOST_PRINTED = 5
SCALES = (
    "The noise of channel {} is {:,.0f} times that of channel {}, and the summed RSS hears only "
    "the loudest. Divide each by its sd, or leave out penalty and n_changes."
)
#: That hint is given beyond this ratio.
UNLIKE = 10.0


class Levels(NamedTuple):
    """The segments of a fit. ``sizes`` and ``means`` have a column for each channel."""

    edges: Ints
    counts: Floats  #: of the points at which any channel is observed
    sizes: Floats
    means: Floats
    rss: Floats


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChannelResult(Result):
    """A `Result` whose ``means``, ``fitted`` and ``baseline`` have a column for each channel."""

    _names: tuple[Any, ...]
    _channels: tuple[Channel, ...]
    _sizes: Floats
    _levels: Floats  #: the means, less any offsets
    _variances: Floats  #: in the long run
    _shared: bool  #: the channels share noise

    @property
    def channels(self) -> tuple[Any, ...]:
        return self._names

    @property
    def n_missing(self) -> int:
        return sum(channel.source.n_missing for channel in self._channels)

    @property
    def outliers(self) -> Ints:
        return frozen(union(*(channel.source.outliers for channel in self._channels)))

    @property
    def period(self) -> float | None:
        periods = [each.allowance.periods[0] for each in self._channels if each.allowance.periods]
        usual = max(periods, key=periods.count, default=None)
        return int(usual) if usual is not None and usual.is_integer() else usual

    @property
    def drift(self) -> float | None:
        return max((each.allowance.step or 0.0 for each in self._channels), default=0.0) or None

    @property
    def baseline(self) -> Floats:
        return np.stack([each.allowance.between(0, self.n) for each in self._channels], axis=1)

    @property
    def fitted(self) -> Floats:
        steps = np.repeat(self.means, np.diff(self.changepoints, prepend=0, append=self.n), axis=0)
        for k, channel in enumerate(self._channels):
            if channel.allowance.has_baseline:
                steps[:, k] += channel.allowance.between(0, self.n)
        return steps

    @cached_property
    def hints(self) -> tuple[str, ...]:
        sds = np.sqrt(np.where(self._variances > 0, self._variances, np.nan))
        if self.rule == "auto" or np.isnan(sds).all() or np.nanmax(sds) < UNLIKE * np.nanmin(sds):
            return ()
        loud, quiet = (
            display.printable(repr(self._names[f(sds)])) for f in (np.nanargmax, np.nanargmin)
        )
        return (SCALES.format(loud, np.nanmax(sds) / np.nanmin(sds), quiet),)

    @property
    def _evidence(self) -> Evidence:
        edges = np.concatenate([[0], self.changepoints, [self.n]])
        return Evidence(self._channels, edges, self._sizes, self._levels, self._variances)

    def _parameters(self) -> dict[str, Any]:
        return {f"mean_{name}": self.means[:, k].copy() for k, name in enumerate(self._names)}

    def _movers(self, jumps: Floats, errors: Floats) -> Table:
        names = np.empty(len(jumps), object)
        for row, numbers in enumerate(moved(jumps, errors)):
            names[row] = tuple(self._names[k] for k in numbers)
        return names

    def _changes(self, level: float) -> dict[str, Any]:
        jumps, errors = np.diff(self._levels, axis=0), jump_errors(self._evidence)
        table = {"position": self.changepoints.copy(), "channels": self._movers(jumps, errors)}
        table |= describe_shared(self._evidence, level)
        for k, name in enumerate(self._names):
            table |= {f"jump_{name}": jumps[:, k], f"std_error_{name}": errors[:, k]}
        return table

    def _moves(self) -> Table:
        """For each change, the channels that moved most and their jumps, in words."""
        jumps, words = np.diff(self._levels, axis=0), []
        for own, numbers in zip(jumps, moved(jumps, jump_errors(self._evidence)), strict=True):
            shown = [f"{self._names[k]}: {own[k]:+.3g}" for k in numbers[:3]]
            more = [f"{len(numbers) - 3} more"] if len(numbers) > 3 else []
            words.append(", ".join(shown + more) or "none stands out")
        return np.array(words, object)

    def _sides(self) -> dict[str, Any]:
        return {"moved": self._moves()}

    def _magnitudes(self) -> Floats:
        """In sds of the noise, as the channels have no common unit."""
        jumps = np.diff(self._levels, axis=0) / np.sqrt(np.maximum(self._variances, 1e-200))
        largest: Floats = np.nan_to_num(np.abs(jumps)).max(axis=1)
        return largest

    def _allowed_for(self) -> list[str]:
        each = [display.allowances(own.allowance, 0) for own in self._channels]
        phrases = [phrase for own in each for phrase in own]
        found = [
            f"{k} in {display.counted(phrases.count(k), 'channel')}" for k in dict.fromkeys(phrases)
        ]
        spikes = len(self.outliers)
        return (
            found
            + [display.counted(spikes, "spike")] * (spikes > 0)
            + ["shared noise"] * self._shared
        )

    def _heading(self) -> list[str]:
        title = display.title(self, display.counted(len(self._names), "channel"))
        how = f"method {self.method}, rule {self.rule}: penalty {self.penalty:.4g}"
        return [title, how, *display.allowing(self._allowed_for())]

    def _printed(self) -> dict[str, Any]:
        table = self.segments()
        if len(self._names) <= MOST_PRINTED:
            return table
        first = {name: column for name, column in table.items() if not name.startswith("mean_")}
        return first | {"moved": np.append(np.array([""], object), self._moves())}

    def _plot(self, ax: "Axes | None", intervals: Intervals) -> "Axes":
        return plot_channels(self, self._evidence, ax, intervals)


def result_of_channels(
    names: tuple[Any, ...],
    channels: Sequence[Channel],
    levels: Levels,
    plan: Plan,
    penalty: float,
    shared: bool,
) -> ChannelResult:
    """Put a fit in the caller's terms."""
    means = np.where(levels.sizes > 0, levels.means, np.nan)
    sampled = sample_ranks(levels.edges[-1])[: 1024 + 2**16 // len(names)]
    residuals = np.stack([channel.net_at(sampled) for channel in channels], axis=1)
    residuals -= means[np.searchsorted(levels.edges, sampled, side="right") - 1]
    n_values = levels.sizes.sum(axis=0)
    freedom = np.maximum(n_values - np.count_nonzero(levels.sizes, axis=0), 1)
    variances = long_run_variances(residuals)[0] * n_values / freedom
    table = np.zeros(len(means), SEGMENT)
    table["stop"], table["weight"], table["rss"] = (
        np.cumsum(levels.counts),
        levels.counts,
        levels.rss,
    )
    return ChannelResult(
        changepoints=frozen(levels.edges[1:-1]),
        means=frozen(means + [channel.source.offset for channel in channels]),
        penalty=penalty,
        sigma=float(np.sqrt(levels.rss.sum() / freedom.sum())),
        correlation=0.0,
        method=plan.method,
        rule=plan.rule,
        t=None,
        n_steps=None,
        converged=None,
        _source=dataclasses.replace(channels[0].source, name=None),
        _table=table,
        _origin=0.0,
        _known_sigma=False,
        _names=names,
        _channels=tuple(channels),
        _sizes=levels.sizes,
        _levels=means,
        _variances=np.maximum(variances, [c.sigma**2 / (1 + c.allowance.rate) for c in channels]),
        _shared=shared,
    )
