"""The examples that the rounds learn from: fresh signals, as the earlier rounds leave them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastcombss._default import rounds
from fastcombss._default.scene import scene_of
from fastcombss._noise.series import Series
from fastcombss.kernels.learned.network import UNITS, Network

from .draws import Floats, Generator, Ints
from .instruments import Case
from .simulator import proposed, weight_of

#: About this many candidates of one signal are kept, and of those the hopeless most thinly.
KEPT = 24
#: Two further outputs, which only training uses: whether the signal drifts, and how many changes
#: it has. Asking for them teaches the network sooner what kind of signal it is looking at.
DRIFTS, CROWDING = rounds.MERITS.stop, rounds.MERITS.stop + 1
#: The share of the signals whose caller says whether they drift.
TOLD = 0.12
#: In each round a candidate may miss by so many tolerances, as later rounds can still move it.
SLACK = (3.0, 3.0, 2.0, 1.0)


class Examples(NamedTuple):
    """Candidates of many signals."""

    wholes: NDArray[Any]  #: the statistics of each signal
    counts: Ints  #: its number of rows
    rows: NDArray[Any]
    targets: NDArray[Any]  #: each output's probability
    weights: Floats


def matches(case: Case, places: Ints, strengths: Floats, slack: float = 1.0) -> Ints:
    """For each candidate, the true change for which it is the strongest near enough, or -1.

    A change with none so near takes one within ``slack`` times its tolerance.
    """
    found = np.full(len(places), -1)
    if not len(case.changes):
        return found
    nearest = np.searchsorted((case.changes[1:] + case.changes[:-1]) / 2, places)
    misses = np.abs(places - case.changes[nearest]) / case.tolerances[nearest]
    order = np.lexsort((-strengths, misses > 1, nearest))
    order = order[misses[order] <= slack]
    firsts = order[np.diff(nearest[order], prepend=-1) > 0]
    found[firsts] = nearest[firsts]
    return found


def _told(rng: Generator, case: Case) -> bool | None:
    return bool(case.drifts or rng.random() < 0.1) if rng.random() < TOLD else None


def _of_round(
    rng: Generator, case: Case, rated: rounds.Rated, known: rounds.Evidence, k: int
) -> Examples:
    """A sample of the candidates that reach round k, with their targets."""
    count, n_changes = len(rated.places), len(case.changes)
    changes = matches(case, rated.places, rated.odds if k > 1 else known.gains, SLACK[k])
    true, targets = changes >= 0, np.zeros((count, UNITS), np.float16)
    errors = np.abs(known.places[true] - case.changes[changes[true], None])
    targets[:, rounds.ODDS] = true
    targets[:, rounds.DURATION] = (case.duration + 0.1) / (case.duration + rounds.HALF_DURATION)
    targets[true, rounds.MERITS] = 1 / (1 + 2 * errors / case.tolerances[changes[true], None])
    targets[:, DRIFTS], targets[:, CROWDING] = case.drifts, n_changes / (n_changes + 4)
    promise = np.exp(np.minimum(rated.odds + 2, 0) / 2) if k else np.minimum(known.gains / 30, 1)
    interest = np.where(true, 1, np.maximum(promise, 0.1))
    chances = np.minimum(KEPT * interest / interest.sum(), 1)
    kept = np.flatnonzero(rng.random(count) < chances)
    rows = known.rows.reshape(-1, 2 * known.shape[0] + known.shape[1])[kept].astype(np.float16)
    weights = weight_of(case) / chances[kept]
    return Examples(known.whole[None], np.array([len(kept)]), rows, targets[kept], weights)


def joined(each: Sequence[Examples]) -> Examples:
    """All as one."""
    return Examples(*map(np.concatenate, zip(*each, strict=True)))


def examples(
    seed: Sequence[int], count: int, nets: Sequence[Network], wanted: range
) -> list[Examples]:
    """From so many signals, for each ``wanted`` round. All before the last have networks."""
    rng, found = np.random.default_rng(seed), {k: list[Examples]() for k in wanted}
    for _ in range(count):
        case = proposed(rng)
        series = Series(case.values, case.weights, case.times)
        scene = scene_of(series, _told(rng, case), case.season)
        rated = rounds.candidates(scene)
        for k in range(wanted.stop):
            if not len(rated.places):
                break
            known = rounds.evidence(scene, rated, k == 0)
            if k in wanted:
                found[k].append(_of_round(rng, case, rated, known, k))
            if k < wanted[-1]:
                rated = rounds.survivors(known, nets[k], k)
    return [joined(own) for own in found.values()]
