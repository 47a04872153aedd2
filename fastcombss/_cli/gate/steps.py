"""The steps of one benchmark: the engine proposes them, and the evidence thins them."""

import itertools
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._input.options import make_plan
from ..._input.source import Source
from ..._run.single import solve
from ..._support.threads import Job
from ...kernels.machine.arrays import Floats
from .evidence import WINDOW, Evidence, Suite, median, noise_of, weigh

#: In units of the noise. A lower price proposes weaker steps, and takes longer.
PROPOSING = make_plan({"penalty": 6.0})
#: The builds that make a first level.
FIRST_LEVEL = 2
#: A suspect is sought among so many last builds, and is listed if steady noise would give the
#: suite fewer than FALSE_SUSPECTS such.
RECENT, FALSE_SUSPECTS = 12, 0.05
#: A place is in a step's interval, or in its reach, if its log likelihood is so near to the best.
LIKELY, POSSIBLE = 3.0, 12.0


class Terms(NamedTuple):
    """What a step must meet."""

    lasting: int  #: builds
    risk: float  #: the chance that noise makes such a step anywhere in the suite
    chances: int  #: the benchmarks in which it could
    suite: Suite = Suite()
    matters: Callable[[float, float], bool] = operator.ne  #: of the levels before and after

    def chance(self, evidence: Evidence) -> float:
        """That noise makes such a step anywhere in the suite."""
        return min(self.chances * (evidence.steady + evidence.swinging), 1.0)

    def are_met(self, evidence: Evidence) -> bool:
        """Whether a step has lasted, is probable and matters."""
        holds = evidence.beyond >= self.lasting and self.chance(evidence) <= self.risk
        return holds and self.matters(evidence.before, evidence.after)


class Step(NamedTuple):
    """Its places count the builds that have a value."""

    at: int
    lower: int
    upper: int
    evidence: Evidence
    is_pending: bool
    reach: tuple[int, int]  #: a wider interval, which errs on the safe side


def _proposed(x: Floats, terms: Terms) -> list[int]:
    """The changes in a running median of three, which single spikes do not reach."""
    smooth = np.concatenate([x[:1], np.sort([x[:-2], x[1:-1], x[2:]], axis=0)[1], x[-1:]])
    low, high = smooth.min(), smooth.max()
    if not (terms.matters(low, high) or terms.matters(high, low)):
        return []
    source = Source((smooth - low) / max(noise_of(x), 1e-4 * (high - low)))
    return solve(source, PROPOSING, Job())[0].changepoints.tolist()  # type: ignore[no-any-return]


def _misfits(x: Floats, start: int, at: int, stop: int) -> tuple[int, Floats, float]:
    """The first place for a step between two edges, the absolute error at each, and the noise."""
    start, stop = max(start, at - WINDOW), min(stop, at + WINDOW)
    old, new = (np.abs(x[start:stop] - median(side)) for side in (x[start:at], x[at:stop]))
    return start + 1, np.cumsum(old - new)[:-1], float(np.minimum(old, new).mean())


def _thinned(x: Floats, edges: list[int], terms: Terms) -> list[int]:
    """Drop the weakest edge that fails, and move its neighbours, until none fails."""

    def rank(k: int) -> float:
        """Edges of brief segments go first, lest a spike outlast the step beside it."""
        evidence = weigh(x, edges[max(k - WINDOW, 0) : k + 2], terms.suite)
        shortest = FIRST_LEVEL if k == 1 else terms.lasting
        if edges[k] - edges[k - 1] < shortest or edges[k + 1] - edges[k] < terms.lasting:
            return -1 / (1 + abs(evidence.after - evidence.before))
        return np.inf if terms.are_met(evidence) else evidence.t

    ranks = [np.inf, *map(rank, range(1, len(edges) - 1)), np.inf]
    while (weakest := min(ranks)) < np.inf:
        gone = ranks.index(weakest)
        del edges[gone], ranks[gone]
        for k in range(max(gone - 1, 1), min(gone + 1, len(edges) - 1)):
            first, misfits, _ = _misfits(x, *edges[k - 1 : k + 2])
            if misfits.min() < misfits[edges[k] - first]:
                edges[k] = first + int(misfits.argmin())
        for k in range(max(gone - 2, 1), min(gone + 2, len(edges) - 1)):
            ranks[k] = rank(k)
    return edges


def _without_dips(x: Floats, edges: list[int], terms: Terms) -> list[int]:
    """The end of a few lucky builds is no regression, if it is no worse than any level before."""
    levels = [median(x[start:stop]) for start, stop in itertools.pairwise(edges)]
    best, dips = levels[0], set[int]()
    for k, (level, after) in enumerate(itertools.pairwise(levels[1:]), 1):
        is_dip = edges[k + 1] - edges[k] < 2 * terms.lasting and level < min(best, after)
        if is_dip and not (after > best and terms.matters(best, after)):
            dips.add(edges[k + 1])
        else:
            best = min(best, level)
    return _thinned(x, [edge for edge in edges if edge not in dips], terms) if dips else edges


def _span(x: Floats, edges: list[int], bound: float) -> tuple[int, int]:
    """The first and last place at which the step at ``edges[-2]`` fits about as well, or better."""
    first, misfits, noise = _misfits(x, *edges[-3:])
    near = first + np.flatnonzero(misfits <= misfits[edges[-2] - first] + bound * noise)
    return int(near[0]), int(near[-1])


def fits_at(x: Floats, at: int) -> bool:
    """Whether a single step could well be there, beside the best place for it."""
    first, misfits, noise = _misfits(x, 0, at, len(x))
    return bool(misfits[at - first] <= misfits.min() + POSSIBLE * noise)


def _step(x: Floats, edges: list[int], terms: Terms, *, is_pending: bool = False) -> Step:
    """That at ``edges[-2]``."""
    evidence, reach = weigh(x, edges, terms.suite), _span(x, edges, POSSIBLE)
    return Step(edges[-2], *_span(x, edges, LIKELY), evidence, is_pending, reach)


def _suspect(x: Floats, edges: list[int], terms: Terms) -> list[Step]:
    """A rise in the last segment that goes on to the last build, if there is one."""
    start, n = edges[-2:]
    first = max(start + FIRST_LEVEL, n - RECENT)
    if first >= n:
        return []
    level = median(x[max(start, n - WINDOW) : max(first, (start + n) // 2)])
    rises = np.cumsum(x[first:][::-1] - level) / np.sqrt(np.arange(1, n - first + 1))
    at = n - 1 - int(rises.argmax())
    if x[-1] <= level or not terms.matters(level, median(x[at:])):
        return []
    step = _step(x, [*edges[:-1], at, n], terms, is_pending=True)
    before, after = step.evidence[:2]
    stands_out = terms.chances * step.evidence.steady <= FALSE_SUSPECTS
    goes_on = x[-1] > (before + after) / 2 > before
    return [step] if stands_out and goes_on and terms.matters(before, after) else []


def find_steps(x: Floats, terms: Terms) -> list[Step]:
    """Those that meet the terms, in order, and then any suspect. Up is worse."""
    if len(x) <= FIRST_LEVEL:
        return []
    edges = _without_dips(x, _thinned(x, [0, *_proposed(x, terms), len(x)], terms), terms)
    steps = [_step(x, edges[max(k - WINDOW, 0) : k + 2], terms) for k in range(1, len(edges) - 1)]
    return steps + _suspect(x, edges, terms)
