"""Pick the penalties that give a path its distinct answers."""

import itertools
from collections.abc import Callable

import numpy as np

from .._results.result import Result
from ..kernels.machine.arrays import Floats
from ..kernels.selection.penalised import lowered

#: An automatic path reaches from FEWER changes below the automatic rule's count, to between
#: LEAST_MORE and MOST_MORE above it. Each one costs a fit.
FEWER, LEAST_MORE, MOST_MORE = 100, 10, 50


def distinct_around(
    centre: Result, top: float, fit: Callable[[Floats], list[Result]]
) -> list[Result]:
    """Each distinct segmentation around one, most changes first. No change gains ``top``."""
    fewest = centre.n_changes - FEWER
    most = centre.n_changes + min(LEAST_MORE + centre.n_changes, MOST_MORE)
    penalty = min(centre.penalty, top)
    found = {result.n_changes: result for result in fit(np.array([penalty, top]))}
    for attempt in range(7):
        if max(found) >= most or penalty == 0:
            break
        penalty = lowered(penalty, attempt)
        result = fit(np.array([penalty]))[0]
        found.setdefault(result.n_changes, result)

    # Between two segmentations, a third can only be best where their costs tie (CROPS).
    tried: set[tuple[int, int]] = set()
    while gaps := [
        (few, many)
        for few, many in itertools.pairwise(sorted(found))
        if many - few > 1 and few < most and many > fewest and (few, many) not in tried
    ]:
        tried.update(gaps)
        ties = [(found[few]._cost - found[many]._cost) / (many - few) for few, many in gaps]
        for result in fit(np.maximum(ties, penalty)):
            found.setdefault(result.n_changes, result)
    return [found[count] for count in sorted(found, reverse=True) if fewest <= count <= most]
