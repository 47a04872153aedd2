"""The times of a signal's points, as seasons, walks, lines and plots need them."""

from typing import Any, NamedTuple

import numpy as np

from .._support.lazy import lazy
from ..kernels.machine.arrays import Floats, Ints, Table
from .adapters import UNNAMED
from .dates import as_dates, from_iso, looks_like_iso, utc_offset
from .spans import DAY, MONTH, UNITS, in_words

#: Times within this share of a tick of even ones count as even, as months and local days do.
JITTER = 0.1
#: A grid may be this many times finer than the usual spacing.
FINEST = 4
#: The usual spacing is that of about this many points, and a local one that of NEIGHBOURS a side.
SAMPLED, NEIGHBOURS = 4096, 16
#: Repeated times stand for finer ones if this share of them have the same number of rows.
REGULAR = 0.8
#: Times handled at once, which bounds temporary arrays.
STEP = 1 << 16


class Times(NamedTuple):
    """The times that lines are fitted against."""

    steps: Floats  #: from 0, in ticks; or nothing if they are the positions
    tick: float  #: in the ``unit``
    unit: str  #: "point", "second", "day", or that of numbers

    def at(self, positions: Ints) -> Floats:
        """The times of some positions, in ticks."""
        return self.steps[positions] if len(self.steps) else positions.astype(float)


POINTS = Times(np.empty(0), 1.0, "point")


def _filled(numbers: Table, missing: Table) -> Table:
    """With each missing time evenly between its neighbours."""
    known, filled = np.flatnonzero(~missing), numbers.copy()
    since = np.interp(np.flatnonzero(missing), known, numbers[known] - numbers[known[0]])
    filled[missing] = numbers[known[0]] + since.astype(numbers.dtype)
    return filled


def _falls(numbers: Table) -> bool:
    return bool(np.any(numbers[1:] < numbers[:-1]))


def _spans(numbers: Table, which: Any) -> Table:
    """From the first to some others. Centuries in nanoseconds pass the largest int64."""
    spans: Table = numbers[which] - numbers[0]
    return spans.view(np.uint64) if spans.dtype.kind == "i" else spans


def _spread(numbers: Table) -> Table:
    """Rising times, with the rows of each spread evenly up to the next if they are all as many.

    That is how hourly rows look when only their day is written.
    """
    some = numbers[:SAMPLED]
    if 3 * np.count_nonzero(some[1:] == some[:-1]) < len(some):
        return numbers
    firsts = np.append(0, 1 + np.flatnonzero(numbers[1:] != numbers[:-1]))
    counts = np.diff(firsts, append=len(numbers))
    usual = np.median(counts)
    if len(counts) < 4 or np.mean(counts[1:-1] == usual) < REGULAR:
        return numbers
    since = _spans(numbers, firsts).astype(float)
    gaps = np.diff(since, append=np.inf)
    widths = np.where(gaps < (1 + JITTER) * np.median(gaps), gaps, np.median(gaps))
    firsts[0] = min(counts[0] - usual, 0)  # the rows that the first lacks are its earliest
    ranks = np.arange(len(numbers)) - firsts.repeat(counts)
    return since.repeat(counts) + ranks * (widths / np.maximum(counts, usual)).repeat(counts)  # type: ignore[no-any-return]


class Axis:
    """Dates, durations or numbers, one for each point. Nothing is read until it is asked for.

    ``labels`` are the same times as the caller has them, with any zone. ``offsets`` are the
    minutes that the local clock is ahead of the values, where the labels are not to be asked.
    """

    is_exact = False  #: times that repeat are one moment, however regularly they do so

    def __init__(
        self, values: Table, labels: Any = None, name: Any = None, offsets: Table | None = None
    ) -> None:
        self.values, self.labels, self.is_dated = values, labels, values.dtype.kind in "mM"
        self.name, self.offsets = name or getattr(labels, "name", None), offsets

    def part(self, rows: slice) -> "Axis":
        """That of some of the rows."""
        labels, offsets = (
            None if own is None else own[rows] for own in (self.labels, self.offsets)
        )
        return type(self)(self.values[rows], labels, self.name, offsets)

    def offset(self, row: int) -> float | None:
        """The seconds that the local clock is ahead at one row, if that is known."""
        return utc_offset(self.labels[row]) if self.offsets is None else 60.0 * self.offsets[row]

    @lazy
    def _checked(self) -> tuple[Table, float, bool]:
        """The times as numbers, the seconds in each of their units, and whether they ever fall."""
        values, seconds = self.values, 1.0
        if self.is_dated:
            if np.datetime_data(values.dtype)[0] in ("Y", "M") or np.isnat(values).any():
                values = values.astype(f"{values.dtype.kind}8[us]")
            seconds = np.ones(1, np.int64).astype(f"m{values.dtype.str[2:]}")[0] / np.timedelta64(
                1, "s"
            )
        missing = values != values
        wide = np.float64 if values.dtype.kind == "f" else np.int64
        numbers = values.view(np.int64) if self.is_dated else values.astype(wide, copy=False)
        if missing.any() and not missing.all():
            numbers = _filled(numbers, missing)
        falls = _falls(numbers)
        return numbers if falls or self.is_exact else _spread(numbers), float(seconds), falls

    @property
    def goes_back(self) -> bool:
        """Whether the times are out of order."""
        return self._checked[2]

    @property
    def rises(self) -> bool:
        """Whether they are in order, and not all the same. All that follows needs that."""
        numbers = self._checked[0]
        return not self.goes_back and 0 < numbers[-1].item() - numbers[0].item() < np.inf

    def since(self, which: Any) -> Floats:
        """From the first time to some others: in seconds for dates, or else in their own unit."""
        numbers, seconds, _ = self._checked
        spans = _spans(numbers, which)
        return np.multiply(spans, seconds, spans if spans.dtype.kind == "f" else None)  # type: ignore[no-any-return]

    def rows_at(self, spans: Floats) -> Ints:
        """The first rows that lie so long after the start, or else the last."""
        numbers, seconds, _ = self._checked
        wanted = (np.minimum(spans, self.span) / seconds + float(numbers[0])).astype(numbers.dtype)
        return np.minimum(np.searchsorted(numbers, wanted), len(numbers) - 1)

    @lazy
    def span(self) -> float:
        """From the first time to the last."""
        return float(self.since([-1])[0])

    @property
    def mean_gap(self) -> float:
        """From one time to the next."""
        return self.span / (len(self.values) - 1)

    @lazy
    def _unevenness(self) -> float:
        """How far the times stray from even ones, in mean gaps, unless that is over JITTER."""
        worst, n = 0.0, len(self.values)
        for start in range(0, 0 if _has_frequency(self.labels) else n, STEP):
            ticks = self.since(slice(start, start + STEP)) / self.mean_gap
            ticks -= np.arange(start, start + len(ticks))
            if (worst := max(worst, ticks.max(), -ticks.min())) >= JITTER:
                break
        return worst

    @property
    def is_even(self) -> bool:
        """Whether the positions will do for the times."""
        return self._unevenness < JITTER

    def _ticks_to_try(self) -> tuple[float, list[float]]:
        """The usual gap, and the steps of grids that the times may lie on."""
        rows = np.arange(0, len(self.values) - 1, len(self.values) // SAMPLED | 1)
        gaps = self.since(rows + 1) - self.since(rows)
        gaps = np.sort(gaps[gaps > 0]) if gaps.any() else np.array([self.span])
        least = gaps[gaps < 1.3 * gaps[len(gaps) // 50]]
        usual, months = float(gaps[len(gaps) // 2]), round(least.mean() / MONTH) * self.is_dated
        ticks = [months * MONTH, usual, float(least[len(least) // 2]), float(least.mean())]
        return usual, [tick for tick in dict.fromkeys(ticks) if FINEST * tick >= usual]

    @lazy
    def _grid(self) -> tuple[float, Table | None]:
        usual, candidates = self._ticks_to_try()
        if self.is_even:
            same = abs(self.mean_gap / usual - 1) * len(self.values) < 0.5
            return usual if same else self.mean_gap, None
        since = self.since(slice(None))
        some = since[:: len(since) // SAMPLED | 1]
        for tick in candidates:
            if np.abs(some / tick - np.rint(some / tick)).mean() < JITTER / 2:
                np.rint(np.divide(since, tick, since), since)
                whole = since[-1] < 2**53 and np.all(since[1:] > since[:-1])
                return tick, since.astype(np.int64) if whole else since
        return usual, np.divide(since, usual, since)

    @property
    def tick(self) -> float:
        """The unit of the ``clock``: the step of a grid that the times lie on, or the usual gap."""
        return self._grid[0]

    @property
    def clock(self) -> Table | None:
        """The times in ticks: integers on a grid without repeats. None if they are even."""
        return self._grid[1]

    @property
    def _unit(self) -> str:
        """That of numbers, as far as their name tells."""
        name = str(self.name or "time")
        return word if (word := name.lower().removesuffix("s")) in UNITS else f"unit of {name}"

    @lazy
    def times(self) -> Times:
        """Slopes are per day, or per second if the dates are close; or per unit of numbers."""
        tick, even = self.mean_gap, self._unevenness < (JITTER if self.is_dated else 1e-6)
        steps = np.empty(0 if even else len(self.values))
        for start in range(0, len(steps), STEP):
            steps[start : start + STEP] = self.since(slice(start, start + STEP)) / tick
        if not self.is_dated:
            return Times(steps, tick, self._unit)
        return Times(steps, tick, "second") if tick < 59 else Times(steps, tick / DAY, "day")

    def in_words(self, ticks: float) -> str:
        """A span, such as "1 day"."""
        if self.is_dated:
            return in_words(ticks * self.tick)
        number, (first, *rest) = f"{ticks * self.tick:.5g}", self._unit.split(" ")
        return " ".join([number, first + "s" * (number != "1"), *rest])

    def gaps_before(self, rows: Ints) -> Floats:
        """The time before each of these rows, over the upper quartile of that on either side."""
        if self.is_even:
            return np.ones(len(rows))
        last, ratios = len(self.values) - 1, [np.empty(0)]
        for own in np.split(rows, range(SAMPLED, len(rows), SAMPLED)):
            around = np.clip(own[:, None] + np.arange(-NEIGHBOURS - 1, NEIGHBOURS + 1), 0, last)
            gaps = np.diff(self.since(around))
            sides = np.quantile([gaps[:, :NEIGHBOURS], gaps[:, -NEIGHBOURS:]], 0.75, axis=2)
            ratios.append(gaps[:, NEIGHBOURS] / np.maximum(sides.max(axis=0), self.tick / FINEST))
        return np.concatenate(ratios)


class GivenAxis(Axis):
    """That of the argument ``time``."""

    is_exact = True


class TextAxis(Axis):
    """That of ISO text in an index, or of Unix time. Where it is even, slopes are per point."""

    @lazy
    def times(self) -> Times:
        return POINTS if self.is_even else super().times


def _has_frequency(labels: Any) -> bool:
    """Whether pandas knows that they are a fixed span apart."""
    fixed = any(kind.__name__ == "Tick" for kind in type(getattr(labels, "freq", 0)).__mro__)
    return fixed and not hasattr(labels, "to_timestamp")


def numbers_in(labels: Any) -> Axis | None:
    """That of an index of numbers, whether or not they are times."""
    kind = getattr(getattr(labels, "dtype", None), "kind", "")
    if kind not in ("i", "u", "f") or not hasattr(labels, "to_numpy"):
        return None
    return Axis(
        labels.to_numpy(float, na_value=np.nan) if labels.hasnans else labels.to_numpy(), labels
    )


def axis_of(labels: Any) -> Axis | None:
    """That of an index: of dates, or of numbers that rise unevenly and have a name or a fraction.

    Other integers may be left over from filtering.
    """
    if labels is None or type(labels).__name__ == "RangeIndex":
        return None
    if (dates := as_dates(labels)) is not None:
        return Axis(dates, labels)
    if looks_like_iso(labels):
        return None if (dates := from_iso(labels)) is None else TextAxis(dates, labels)
    name = getattr(labels, "name", None)
    meant = not (name is None or str(name).startswith(UNNAMED)) or labels.dtype.kind == "f"
    axis = numbers_in(labels) if meant else None
    return axis if axis and axis.rises and not axis.is_even else None
