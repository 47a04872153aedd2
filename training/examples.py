"""The examples that one round learns from: fresh signals, as the earlier rounds leave them."""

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
from .simulator import simulate

#: About this many candidates of one signal are kept, and of those the hopeless most thinly.
KEPT = 24
#: A signal of K changes weighs as (K + 3) to this power. At 1, those with many decide everything.
EMPHASIS = 0.45
#: Two further outputs, which only training uses: whether the signal drifts, and how many changes
#: it has. Asking for them teaches the network sooner what kind of signal it is looking at.
DRIFTS, CROWDING = rounds.MERITS.stop, rounds.MERITS.stop + 1
#: The share of the signals whose caller says whether they drift.
TOLD = 0.12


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


def _of_one(rng: Generator, nets: Sequence[Network]) -> Examples | None:
    case = simulate(rng)
    scene = scene_of(Series(case.values, case.weights, case.times), _told(rng, case))
    rated = rounds.rate(scene, rounds.candidates(scene), nets)
    if not (count := len(rated.places)):
        return None
    known, last = rounds.evidence(scene, rated, not nets), len(nets) == len(rounds.NEEDED) - 1
    strengths = rated.odds if len(nets) > 1 else known.gains
    changes = matches(case, rated.places, strengths, 1 if last else 3 if len(nets) < 2 else 2)
    true, targets = changes >= 0, np.zeros((count, UNITS), np.float16)
    errors = np.abs(known.places[true] - case.changes[changes[true], None])
    targets[:, rounds.ODDS] = true
    targets[:, rounds.DURATION] = (case.duration + 0.1) / (case.duration + rounds.HALF_DURATION)
    targets[true, rounds.MERITS] = 1 / (1 + 2 * errors / case.tolerances[changes[true], None])
    targets[:, DRIFTS], targets[:, CROWDING] = (
        case.drifts,
        len(case.changes) / (len(case.changes) + 4),
    )
    promise = np.exp(np.minimum(rated.odds + 2, 0) / 2) if nets else np.minimum(known.gains / 30, 1)
    interest = np.where(true, 1, np.maximum(promise, 0.1))
    chances = np.minimum(KEPT * interest / interest.sum(), 1)
    kept = np.flatnonzero(rng.random(count) < chances)
    rows = known.rows.reshape(-1, 2 * known.shape[0] + known.shape[1])[kept].astype(np.float16)
    weights = (len(case.changes) + 3) ** (EMPHASIS - 1) / chances[kept]
    return Examples(known.whole[None], np.array([len(kept)]), rows, targets[kept], weights)


def joined(each: Sequence[Examples]) -> Examples:
    """All as one."""
    return Examples(*map(np.concatenate, zip(*each, strict=True)))


def examples(seed: Sequence[int], count: int, nets: Sequence[Network]) -> Examples:
    """From so many signals, for the round that follows these networks."""
    rng = np.random.default_rng(seed)
    return joined([found for _ in range(count) if (found := _of_one(rng, nets))])
