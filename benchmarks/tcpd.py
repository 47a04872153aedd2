"""Scores on the Turing Change Point Dataset (van den Burg and Williams, 2020)."""

from collections.abc import Iterable, Sequence

import numpy as np

from fastcombss import metrics

MARGIN = 5


def _matched(labels: Iterable[int], found: Iterable[int]) -> int:
    """Each label in turn takes the nearest unused detection."""
    free, count = set(found), 0
    for label in sorted(labels):
        nearest = min(free, key=lambda x: (abs(x - label), x), default=None)
        if nearest is not None and abs(nearest - label) <= MARGIN:
            free.remove(nearest)
            count += 1
    return count


def scores(people: Sequence[Sequence[int]], found: Sequence[int], n: int) -> tuple[float, float]:
    """F1 and covering against the labels of several people, as the data set defines them."""
    detections, labels = {0, *found}, [{0, *person} for person in people]
    precision = _matched(set().union(*labels), detections) / len(detections)
    recall = float(np.mean([_matched(own, detections) / len(own) for own in labels]))
    cover = float(np.mean([metrics.covering(person, found, n) for person in people]))
    return 2 * precision * recall / (precision + recall), cover
