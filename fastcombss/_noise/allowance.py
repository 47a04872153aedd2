"""What was allowed for in a whole signal: a part of every result."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from .._input.source import filled_in
from ..kernels.machine.arrays import Floats, Ints, Table
from .seasons.fold import Season, season_at

#: The size of a season in a segment is the median over so many of its positions.
SAMPLED = 9


class Effect(NamedTuple):
    """That of the covariates."""

    added: Floats  #: at each position, with mean 0
    names: list[str]
    values: Floats
    errors: Floats
    n_missing: int  #: the rows that lack one


@dataclasses.dataclass(frozen=True, eq=False)
class Allowance:
    """Spikes are not here: they are the ``outliers`` of the Source."""

    #: Whether spikes, and drift, were looked for. If not, a hint may point to them.
    sought_spikes: bool = False
    sought_drift: bool = False
    periods: tuple[float, ...] = ()  #: in points
    spans: tuple[str, ...] = ()  #: the same in words, if the signal has times
    seasons: tuple[tuple[Season, ...], ...] = ()  #: for each window
    window: int = 0  #: its length in positions
    clock: Table | None = None  #: the time of each position, for the seasons, if not the position
    drift: Floats | None = None  #: at every ``stride``-th position
    stride: int = 1
    step: float | None = None  #: the root mean square of the drift's steps
    rate: float = 0.0  #: the variance of the walk's steps, over that of the noise
    uneven: bool = False
    irregular: bool = False
    hold: float = 1.0  #: points to a reading
    levels: Floats | None = None  #: those of a chain, in order
    sought_levels: bool = False  #: without a chain, the segments may show them
    ramps: Ints | None = None  #: the first and the last position of each change that takes time
    fill: float | None = None  #: a value that was taken to stand for a missing one
    #: The changes that only just fall short of the least probability. None if a plain fit has
    #: yet to count them, with this ``min_size``.
    near_misses: int | None = 0
    min_size: int = 1
    min_probability: float = 0.5
    #: What the caller has said: changes, the only places for others, covariates, and for angles
    #: their least value and a whole turn.
    known: Ints | None = None
    allowed: Ints | None = None
    effect: Effect | None = None
    wrap: tuple[float, float] | None = None
    #: These are only in results of format 3: the levels of crowded changes, a penalty that would
    #: find such changes, and the count and the options of a second reading.
    n_levels: int = 0
    crowded_penalty: float | None = None
    other: tuple[int, str] | None = None

    def but(self, **changes: Any) -> "Allowance":
        """The same with other values in some fields."""
        return filled_in(Allowance, vars(self) | changes)

    @property
    def has_baseline(self) -> bool:
        """Whether there is a season, a drift or a covariate."""
        return bool(self.seasons) or self.drift is not None or self.effect is not None

    def wrapped(self, levels: Floats) -> Floats:
        """Angles in their own range, or else any levels as they are."""
        return (
            levels if self.wrap is None else (levels - self.wrap[0]) % self.wrap[1] + self.wrap[0]
        )

    def amplitudes(self, edges: Ints) -> Floats:
        """Half the range of the strongest season, between each two edges."""
        shares = (np.arange(SAMPLED) + 0.5) / SAMPLED
        positions = (edges[:-1, None] + np.diff(edges)[:, None] * shares).astype(np.int64).ravel()
        times, sizes = positions if self.clock is None else self.clock[positions], 0.0 * positions
        for k, (season, *_) in ((k, own) for k, own in enumerate(self.seasons) if own):
            own = slice(*np.searchsorted(positions, [k * self.window, (k + 1) * self.window]))
            sizes[own] = np.ptp(season.profile) / 2 * season.factors(times[own])
        return np.median(sizes.reshape(-1, SAMPLED), axis=1)  # type: ignore[no-any-return]

    def drift_at(self, positions: Ints) -> Floats:
        """The drift at some positions."""
        if self.drift is None:
            return np.zeros(len(positions))
        if self.stride == 1:
            return self.drift[positions]
        knots, steps = np.divmod(positions, self.stride)
        before, after = self.drift[knots], self.drift[np.minimum(knots + 1, len(self.drift) - 1)]
        between: Floats = before + (after - before) * (steps / self.stride)
        return between

    def at(self, positions: Ints) -> Floats:
        """The whole baseline at some rising positions."""
        baseline = self.drift_at(positions) + (self.effect.added[positions] if self.effect else 0.0)
        if self.seasons and len(positions):
            times = positions if self.clock is None else self.clock[positions]
            for k in range(positions[0] // self.window, positions[-1] // self.window + 1):
                own = slice(*np.searchsorted(positions, [k * self.window, (k + 1) * self.window]))
                baseline[own] += season_at(self.seasons[k], times[own])
        return baseline

    def between(self, start: int, stop: int) -> Floats:
        """The same over ``start:stop``, with temporary arrays that stay small."""
        baseline = np.zeros(stop - start)
        for first in range(start, stop if self.has_baseline else start, 1 << 16):
            last = min(first + (1 << 16), stop)
            baseline[first - start : last - start] = self.at(np.arange(first, last))
        return baseline


NOTHING_SOUGHT = Allowance()
