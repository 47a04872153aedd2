"""All that a monitor remembers. It works on a copy, and keeps that only once a call is done."""

from typing import Any, NamedTuple

import numpy as np

from .._noise.seasons.fold import Season, season_at
from .._noise.series import moves_in, quantile
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.stream import CORNERS, WATCH, advance
from .times import elapsed

#: The positions that are remembered, and so many more that a short call can write to the rings
#: without harm to the state before it.
HISTORY, SPARE = 1 << 14, 256
NO_VALUES, NO_TIMES = np.empty(0), np.empty(0, np.int64)


class Notes(NamedTuple):
    """What is remembered beside the kernel's WATCH. Positions count from the first value."""

    first: int = -1  #: the position of the first observed value
    start: int = 0  #: of the running sums
    last: int = 0  #: the latest change, reported or not
    changes: tuple[int, ...] = ()  #: the latest ones
    review: int = 0  #: when the noise is next to be learned from all the history
    searched: int = 0  #: when seasons were last sought
    in_vain: int = 0  #: the gains since the last change that have come to nothing
    suspects: tuple[int, ...] = ()  #: changes that are yet to be judged
    regular: bool = False  #: the noise is Gaussian, or that of plain counts
    sigma: float = 0.0  #: for counts, in roots of the expected count
    unit: float = 0.0  #: the long-run variance, or the dispersion
    clock: str | None = None  #: the kind of the times, which is "" if none are given


class State:
    """``watches[side]`` is the WATCH that counts. The other is scratch."""

    def __init__(self, size: int, counts: bool) -> None:
        self.watches, self.side, self.notes = np.zeros(2, WATCH), 0, Notes()
        self.past, self.past_times = np.full(size + SPARE, np.nan), np.zeros(size + SPARE, np.int64)
        self.profiles, self.size = NO_VALUES, size
        self.latest: float = (
            np.inf
        )  #: the last time ``in_order``, or infinity if that is not at hand
        self.watches["counts"], self.watches["threshold"], self.watches["reach"] = counts, np.inf, 1

    @property
    def watch(self) -> Any:
        """The record itself, which can be written to."""
        return self.watches[self.side]

    @property
    def n(self) -> int:
        """The positions so far."""
        return int(self.watch["n"])

    def copy(self, rings: bool) -> "State":
        """One that can be changed. Unless the ``rings`` are copied, by under SPARE values."""
        other = object.__new__(State)
        vars(other).update(vars(self), watches=np.frombuffer(bytearray(self.watches.data), WATCH))
        if rings:
            other.past, other.past_times = self.past.copy(), self.past_times.copy()
        return other

    def note(self, **fields: Any) -> None:
        """Replace some of the notes."""
        self.notes = self.notes._replace(**fields)

    def since(self, start: int, ring: Table | None = None) -> Any:
        """The values from this position on, or the times if that ring is given."""
        ring = self.past if ring is None else ring
        first, count = start % len(ring), self.n - start
        return np.concatenate(
            [ring[first : first + count], ring[: max(first + count - len(ring), 0)]]
        )

    def oldest(self, length: int) -> int:
        """The start of the latest positions, so many if they are remembered."""
        return max(self.n - min(length, self.size), self.notes.first, 0)

    @property
    def seasons(self) -> tuple[Season, ...]:
        """Their phase counts from the watch's origin."""
        rows = self.watch["seasons"].tolist()
        return tuple(
            Season(period, self.profiles[at : at + size]) for period, at, size in rows if size
        )

    def set_seasons(self, seasons: tuple[Season, ...], start: int, tick: float) -> None:
        """Replace them by some from this position, that count ticks of time unless those are 0."""
        watch, sizes = self.watch, [len(season.profile) for season in seasons]
        self.profiles = np.concatenate([NO_VALUES, *(season.profile for season in seasons)])
        watch["origin"] = self.past_times[start % len(self.past)] if tick else start
        watch["tick"], watch["floats"], watch["seasons"] = tick, self.notes.clock == "float", 0
        for k, season in enumerate(seasons):
            watch["seasons"][k] = season.period, sum(sizes[:k]), sizes[k]

    def ticks(self, start: int) -> Floats:
        """The times from this position on, in their usual steps; or else the positions."""
        if self.notes.clock:
            bits = self.since(start, self.past_times)
            spans = elapsed(bits, bits[0], self.notes.clock)
            if len(spans) > 1 and (usual := quantile(moves_in(spans), 0.5)) > 1e-50 * spans[-1]:
                return spans / usual
        return np.arange(self.n - start, dtype=float)

    def net(self, start: int) -> tuple[Floats, Floats]:
        """The values from this position on, without the seasons, and their weights."""
        values, origin, tick = self.since(start), self.watch["origin"], self.watch["tick"]
        if not len(self.profiles):
            return values, np.ones(len(values))
        if tick:
            ticks = elapsed(self.since(start, self.past_times), origin, self.notes.clock) / tick
        season = season_at(self.seasons, ticks if tick else np.arange(start, self.n) - origin)
        season = np.asarray(season)
        if self.watch["counts"]:
            return values / np.exp(season), np.exp(season)
        return values - season, np.ones(len(values))

    def restart(self, start: int, level: float) -> None:
        """Sum afresh from this position, whose level this is."""
        watch, n, start = self.watch, self.n, max(start, self.oldest(self.size))
        values, times = self.since(start), self.since(start, self.past_times)
        seen = np.flatnonzero(values == values)
        kept = {name: watch[name].item() for name in ("due", "quiet", "loudness", "time")}
        watch["base"] = np.log(level) if watch["counts"] else level
        watch["n"], watch["sizes"], watch["end"], watch["gain"], watch["ceiling"] = (
            start,
            0,
            0,
            0,
            0,
        )
        # It tests only at the last value.
        watch["quiet"] = watch["due"] = start + seen[-1] + 1 if len(seen) else n + 1
        self.advance(values, times, remember=False)
        for name, value in (kept | {"n": n}).items():
            watch[name] = value
        self.note(start=start)

    def advance(self, values: Floats, times: Ints, remember: bool = True) -> int:
        """See the kernel."""
        rings = (self.past, self.past_times) if remember else (NO_VALUES, NO_TIMES)
        return advance(self.watches, self.side, self.side, values, times, self.profiles, *rings)

    def times_as_floats(self) -> None:
        """Turn the bits of whole times into those of floats."""
        watches, self.watches["floats"] = self.watches, True
        origins = watches["origin"][: 2 if self.watch["tick"] else 0]
        for times in (self.past_times, watches["time"], watches["corners"]["time"], origins):
            times[...] = times.astype(np.float64).view(np.int64)

    def packed(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The notes for JSON, and arrays of what is remembered."""
        start = max(self.n - self.size, 0)
        times = self.since(start, self.past_times) if self.notes.clock else NO_TIMES
        arrays = {"watch": self.watches[[self.side]], "profiles": self.profiles}
        return self.notes._asdict(), arrays | {"values": self.since(start), "times": times}

    def unpack(self, notes: dict[str, Any], arrays: dict[str, Any]) -> None:
        """Become what was packed. The kernel checks no index, so those are checked here."""
        lists = {"suspects": notes["suspects"], "changes": notes.get("changes", [notes["last"]])}
        known = {name: own for name, own in notes.items() if name != "reviewed"}  # of format 1
        known |= {name: tuple(own) for name, own in lists.items()}
        self.notes = Notes(**known)
        self.profiles, stored = np.array(arrays["profiles"], np.float64), arrays["watch"]
        self.watches[list(stored.dtype.names)] = stored
        if "tick" not in stored.dtype.names and self.notes.clock and len(self.profiles):
            self.note(
                review=self.n - SPARE
            )  # the seasons of format 1 count positions, so they are read again
            self.watches["due"] = 0
        watch, slots = self.watch, np.arange(max(self.n - self.size, 0), self.n) % len(self.past)
        period, first, size = (watch["seasons"][name] for name in ("period", "first", "size"))
        inside = (first >= 0) & (size >= 0) & (first + size <= len(self.profiles))
        corners = (watch["sizes"] >= 0) & (watch["sizes"] <= CORNERS)
        if not (np.all(inside & ((size == 0) | (period >= 2))) and corners.all() and self.n >= 0):
            raise ValueError("its figures do not fit together")
        self.past[slots] = arrays["values"]
        self.past_times[slots] = arrays["times"] if self.notes.clock else 0
