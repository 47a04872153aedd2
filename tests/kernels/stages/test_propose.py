import numpy as np
import pytest

from fastcombss._input.source import Source
from fastcombss._noise.series import Series, pooled
from fastcombss._support.threads import Job
from fastcombss.kernels.data.signal import new_reader, no_blocks
from fastcombss.kernels.stages.propose import MOST_LOSS, SHORT_SEGMENT, Scope, Stretch
from fastcombss.kernels.stages.refine import with_proposals
from tests.reference import rss

LEAST_GAIN = 6.0


def reference_cuts(y, weights, edges, k):
    """The best split within segment k of each window, if it beats what is there."""
    start, stop, last = edges[k], edges[k + 1], len(edges) - 1
    cuts, worthwhile = set(), stop - start > SHORT_SEGMENT
    for low in {start, edges[max(k - 1, 0)]}:
        for high in {stop, edges[min(k + 2, last)]}:

            def cost(*changes, low=low, high=high):
                return rss(y[low:high], [c - low for c in changes], weights[low:high])

            present = [c for c in (start, stop) if low < c < high]
            bar = min(map(cost, present)) if present else cost() - LEAST_GAIN
            best = min(range(start + 1, stop), key=cost)
            if cost(best) < bar:
                cuts.add(best)
                worthwhile |= cost(best) < cost(*present) + MOST_LOSS * LEAST_GAIN
    return cuts if worthwhile else set()


@pytest.mark.parametrize("weighted", [False, True])
def test_proposals_are_the_best_splits_of_each_window(rng, weighted):
    sizes = rng.choice([6, 7, 20, 33, 150], 60)
    y = rng.normal(np.repeat(np.cumsum(rng.choice([-2, 2], len(sizes))), sizes))
    weights = rng.uniform(0.5, 2, len(y)) if weighted else np.ones(len(y))
    stops = np.cumsum(sizes)
    stops[:-1] += rng.choice([0, 0, 0, 0, -2, 1], len(sizes) - 1)
    job, edges = Job(), [0, *stops.tolist()]
    reader = new_reader(Source(y, weights if weighted else None).signal(1, job), no_blocks())
    segments = pooled(Series(y, weights, np.arange(len(y))), stops)
    scope = Scope(segments, 0, np.ones(len(stops), np.uint8), LEAST_GAIN)
    points, _ = with_proposals(reader, scope, Stretch(0, len(y), 0.0, 0.0))
    expected = set().union(*(reference_cuts(y, weights, edges, k) for k in range(len(stops))))
    assert len(expected) > 10
    assert set(points["stop"].tolist()) == expected | set(edges[1:])
