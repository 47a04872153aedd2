"""The compiled stages for one signal, with their scratch arrays and threads. It is interpreted."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..machine.arrays import Flags, Ints, Table
from ..models.interface import Model
from .runs import BLOCK, BLOCK_BITS, Data, Segments, measure
from .screen import Sieve, climb, screen_finely
from .select import EXACT, RIVAL, Programme, select, trace_back
from .split import WINDOW, Search, search_windows

#: A block is read if this share of the penalty could carry it to the best gain.
STRAY = 0.25
#: One thread screens this many floats of rows at a time, in tiles of this many.
PART, TILE = 1 << 18, 1 << 13
#: A thread takes this share of the windows at a time, on a signal of at least THREADED values.
TURNS, THREADED = 8, 1 << 15


class Work(NamedTuple):
    """The call that the stages work for."""

    control: int  #: the address of its CONTROL
    each: Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]  #: a map over its threads
    check: Callable[[], None]  #: raises if the caller has left


class Fit(NamedTuple):
    """Segments, and their cost without any penalty."""

    segments: Segments
    cost: float

    @property
    def edges(self) -> Ints:
        """0, the changes, and n."""
        return self.segments.edges

    @property
    def n_changes(self) -> int:
        """The number of changes."""
        return len(self.edges) - 2


class Stages:
    """``holes`` are the positions at which nothing is observed, and no segment starts.

    ``usual`` is what any change gains in noise, which among many channels is most of a penalty.
    """

    def __init__(
        self, model: Model, holes: Ints, min_size: int, work: Work, usual: float = 0.0
    ) -> None:
        self.n, self.width, self.is_tied = len(model.values), model.width, model.is_tied
        blocks = np.empty((-(-self.n // BLOCK), self.width))
        self.data, self.work = Data(model, blocks, min_size, work.control), work
        self.holes, self._ranks, self._usual = holes, holes - np.arange(len(holes)), usual
        self._has_blocks = False

    def with_min_size(self, min_size: int) -> "Stages":
        """The same with another least size."""
        other = copy.copy(self)
        other.data = self.data._replace(min_size=min_size)
        return other

    def share(self, share: float, penalty: float) -> float:
        """The gain that lies this far from the usual one towards the penalty."""
        usual = min(self._usual, 0.8 * penalty)
        return usual + share * (penalty - usual)

    def positions(self, ranks: Ints) -> Ints:
        """The places of the observed points with these numbers."""
        return ranks + np.searchsorted(self._ranks, ranks, side="right")

    def ranks(self, positions: Ints) -> Ints:
        """The numbers of observed points before these places."""
        return positions - np.searchsorted(self.holes, positions)

    def edges_at(self, ranks: Ints) -> Ints:
        """0, n, and the boundaries with these numbers of observed points before them, in order."""
        inner = ranks[(ranks > 0) & (ranks < self.n - len(self.holes))]
        return union(self.positions(inner), np.array([0, self.n]))

    def everywhere(self) -> Ints:
        """All the edges that there can be."""
        return self.edges_at(np.arange(self.n))

    def screen(self, least_gain: float, shortest: int) -> Flags:
        """The scale of each boundary, for segments of at least ``shortest`` points."""
        n, scales, windows = self.n, np.zeros(self.n + 1, np.uint8), 2.0 ** np.arange(1, EXACT)
        raised = windows / (windows - self.data.model.bias)
        least_gains = np.where(2 * windows < shortest, np.inf, least_gain * raised)
        tile = max(TILE // self.width // BLOCK, 8) * BLOCK
        part = max(PART // self.width // tile, 1) * tile

        def screen_part(start: int) -> None:
            room = np.empty((min(tile, n + -n % BLOCK) + 2 * BLOCK, self.width))
            sieve = Sieve(least_gains, scales[:n], start, min(start + part, n))
            screen_finely(self.data, sieve, room)

        self.work.each(screen_part, range(0, n, part))
        levels = BLOCK_BITS, max((n - 1).bit_length() - 1, BLOCK_BITS)
        climb(self.data, self.data.blocks.copy(), 0, levels, Sieve(least_gains, scales, 0, n))
        if len(marked := self.holes[scales[self.holes] > 0]):
            np.maximum.at(scales, self.positions(self.ranks(marked)), scales[marked])
            scales[marked] = 0
        scales[0] = scales[n] = EXACT
        self._has_blocks = True
        return scales

    def _filled(self) -> Data:
        if not self._has_blocks:
            self.screen(math.inf, 1)
        return self.data

    def run(self, programme: Programme) -> None:
        """``select``, with as much room as it turns out to need."""
        room = 128
        while not select(
            self._filled(), programme, np.empty(room, RIVAL), np.empty((room + 2, self.width))
        ):
            room *= 4
        self.work.check()

    def select(
        self, ends: Ints, penalty: float, scales: Flags | None = None, toll: float = 0.0
    ) -> Fit:
        """The best fit with edges among these, which include 0 and n."""
        best, back = np.zeros(len(ends)), np.zeros(len(ends), np.int64)
        carried = np.zeros((len(ends) * self.is_tied, self.width))
        own = np.full(len(ends), EXACT, np.uint8) if scales is None else scales[ends]
        self.run(Programme(ends, own, penalty, best, best, back, carried, carried, toll))
        return self.measure(ends[back[trace_back(back) :]])

    def measure(self, edges: Ints) -> Fit:
        """The fit with these edges."""
        rows, from_left = (np.zeros((len(edges) - 1, self.width)) for _ in range(2))
        from_right = from_left.copy() if self.is_tied else from_left
        segments = Segments(edges, rows, from_left, from_right, np.zeros(len(rows)))
        data = self.data if self._has_blocks else self.data._replace(blocks=self.data.blocks[:0])
        return Fit(segments, measure(data, segments, np.empty((2, self.width))))

    def search(
        self, fit: Fit, spans: tuple[Ints, Ints], needed: Any, penalty: float, ranges: bool = False
    ) -> Table:
        """The WINDOW over the segments ``first:last`` of each span, which must gain ``needed``."""
        windows = np.zeros(len(spans[0]), WINDOW)
        (windows["first"], windows["last"]), windows["gain"] = spans, needed
        data, stray = self._filled(), math.sqrt(STRAY * (penalty - self.share(0.0, penalty)))

        def search_some(some: Table) -> None:
            rows = int((fit.edges[some["last"]] - fit.edges[some["first"]]).max()) // BLOCK + 3
            tails, points = (np.empty((k, self.width)) for k in (rows, 2 * BLOCK + 4))
            search = Search(stray, ranges, tails, np.empty(rows), points)
            search_windows(data, fit.segments, some, search)

        turns = TURNS if self.data.model.values.size >= THREADED and len(windows) > 16 else 1
        step = len(windows) // turns + 1
        self.work.each(search_some, [windows[k : k + step] for k in range(0, len(windows), step)])
        return windows


def union(*positions: Ints) -> Ints:
    """Each position once, in order. On ordered parts this is far faster than NumPy's own."""
    joined = np.sort(np.concatenate(positions), kind="stable")
    is_first = np.ones(len(joined), bool)
    np.not_equal(joined[1:], joined[:-1], out=is_first[1:])
    return joined.compress(is_first)
