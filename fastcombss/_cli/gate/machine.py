"""What the benchmarks of one machine do together: slow builds, and events that last."""

from typing import Any, NamedTuple

import numpy as np

from ..._input.options import MinJump
from ..._input.source import Source
from ...kernels.machine.arrays import Floats
from .benchmark import Benchmark, medians_by
from .evidence import SD_PER_MAD, Suite, median, noise_of
from .steps import Step, Terms, find_steps, fits_at

#: Fewer benchmarks than this do not speak for a machine.
FEWEST = 5
#: The machine's own series gets one part in this many of the risk.
PARTS = 4
#: Slow and fast builds are taken out of a benchmark if that leaves this share of its noise.
QUIETER = 0.8
#: A benchmark's part in an event is judged on so many builds a side.
BESIDE = 8
#: One that moves this many sd, theirs and its own, beyond the others is no part of their event.
APART = 4.0


class Event(NamedTuple):
    """A step that most benchmarks take."""

    step: Step  #: of the machine's series
    moves: dict[Any, float]  #: by key, the size of it in each that moved
    among: int
    builds: range  #: in which a benchmark's step may be this one
    furthest: float  #: the largest move that is still a part of it

    def covers(self, benchmark: Benchmark, step: Step) -> bool:
        """Whether a benchmark's step is no more than its part in this."""
        way = np.sign(self.step.evidence.after - self.step.evidence.before)
        first, last = benchmark.builds[[step.reach[0] - 1, step.reach[1]]]
        move = way * (step.evidence.after - step.evidence.before)
        least = move * (1 - APART / max(step.evidence.t, APART))
        is_near = first < self.builds.stop - 1 and last >= self.builds.start
        return bool(is_near and move > 0 and least <= self.furthest)


def _typical(key: Any, members: list[Benchmark], labels: Any) -> Benchmark | None:
    """At each build the median of all, each taken from its own level: a median polish."""
    builds = np.concatenate([own.builds for own in members])
    shifts = np.zeros(builds.max() + 1)
    for _ in range(3):
        centred = [own.x - median(own.x - shifts[own.builds]) for own in members]
        numbers, medians, counts = medians_by(builds, np.concatenate(centred))
        shifts[numbers] = medians
    if not len(numbers := numbers[counts >= FEWEST]):
        return None
    x = shifts[numbers] - shifts[numbers[0]]
    source = Source(np.exp(np.clip(x, -200, 200)), labels=labels[numbers])
    return Benchmark(key, source, np.arange(len(x)), numbers, x, 1, 0.0, MinJump(0.0, True))


class Machine:
    """``typical`` is its own series, and ``steps`` are those of any size in that."""

    def __init__(self, typical: Benchmark, members: list[Benchmark], terms: Terms) -> None:
        self.typical, self.members = typical, members
        suite = Suite.of([own.x for own in members])._replace(noise=noise_of(typical.x))
        self.terms = terms._replace(matters=typical.matters, chances=PARTS, suite=suite)
        self.steps = find_steps(typical.x, self.terms)
        edges = [step.at for step in self.steps if not step.is_pending]
        self._passing = np.concatenate([own - median(own) for own in np.split(typical.x, edges)])

    @classmethod
    def of(cls, key: Any, members: list[Benchmark], labels: Any, terms: Terms) -> "Machine | None":
        """If there are enough benchmarks. ``labels`` has that of each build."""
        typical = _typical(key, members, labels) if len(members) >= FEWEST else None
        return None if typical is None else cls(typical, members, terms)

    def steadied(self, benchmark: Benchmark) -> Floats:
        """Its values without what the machine adds and has not lasted, if they are quieter so."""
        net = benchmark.x - np.interp(benchmark.builds, self.typical.builds, self._passing)
        return net if noise_of(net) < QUIETER * noise_of(benchmark.x) else benchmark.x

    def _sides(self, step: Step) -> list[tuple[Benchmark, Floats, Floats]]:
        """The values on both sides of a step, in each benchmark that has both."""
        edges = [0, *(own.at for own in self.steps), len(self.typical.x)]
        k, ends = edges.index(step.at), np.append(self.typical.builds, self.typical.builds[-1] + 1)
        start, stop = max(edges[k - 1], step.at - BESIDE), min(edges[k + 1], step.at + BESIDE)
        sides = []
        for own in self.members:
            early, late = (
                own.x[(own.builds >= ends[a]) & (own.builds < ends[b])]
                for a, b in ((start, step.at), (step.at, stop))
            )
            sides += [(own, early, late)] if len(early) and len(late) else []
        return sides

    def event(self, step: Step) -> Event | None:
        """That at one of its steps, if most benchmarks move just there, by enough to matter."""
        way, sides = np.sign(step.evidence.after - step.evidence.before), self._sides(step)
        moves = {}
        for own, early, late in sides:
            move = way * ((after := median(late)) - (before := median(early)))
            if (
                move > 0
                and own.matters(before, after)
                and fits_at(np.append(early, late), len(early))
            ):
                moves[own.key] = move
        if 2 * len(moves) <= len(sides):
            return None
        usual = median(sizes := np.array(list(moves.values())))
        furthest = usual + max(APART * SD_PER_MAD * median(np.abs(sizes - usual)), usual / 2)
        first, last = self.typical.builds[
            [step.lower - 1, min(step.upper + 1, len(self._passing) - 1)]
        ]
        return Event(step, moves, len(sides), range(first, last + 1), furthest)
