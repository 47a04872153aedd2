"""PELT against FPOP, on more points than brute force or its rings can hold."""

import numpy as np
import pytest

from fastcombss._noise.series import as_points
from fastcombss._support.threads import Job
from fastcombss.kernels.selection.pelt import MOST_BUNDLES, MOST_SPACE, pelt
from fastcombss.kernels.selection.penalised import backtrack, fill
from fastcombss.kernels.selection.task import Recurrence, Task

N = 100 * MOST_BUNDLES
X = np.arange(N)
SHAPES = {
    "close changes": lambda rng: rng.normal(X // 11 % 2 * 4),
    "far changes": lambda rng: rng.normal(X // 3001 % 2 * 2),
    "a walk": lambda rng: np.cumsum(rng.normal(size=N)),
    "wild values": lambda rng: rng.normal(X // 700 % 2 * 2) + 1e40 * (rng.random(N) < 0.003),
    "no noise": lambda rng: 0.1 + 1e6 * (X // 129 % 3),
}


def solve(y, weights, pinned):
    """The segments of PELT, or None if it gave up, and those of FPOP."""
    job, points = Job(), as_points(1 + np.arange(len(y)), weights, y)
    task = Task(points, 0, 20.0, 1, False, pinned.astype(np.uint8), job.control)
    (ours, theirs), cost = np.empty((2, len(y) + 1), np.int64), np.zeros(len(y) + 1)
    fill(task, Recurrence(cost, cost, theirs, True))
    finished = pelt(task, ours, np.full(MOST_SPACE, np.nan))
    return (backtrack(points, ours, True) if finished else None), backtrack(points, theirs, True)


@pytest.mark.parametrize("pins", [0, 0.002, 0.3])
@pytest.mark.parametrize("shape", SHAPES)
def test_both_programmes_choose_the_same(rng, shape, pins):
    pinned = rng.random(N if pins else 0) < pins
    ours, theirs = solve(SHAPES[shape](rng), rng.uniform(0.5, 1.5, N), pinned)
    np.testing.assert_array_equal(ours["stop"], theirs["stop"])


def test_it_gives_up_rather_than_overwrite_a_live_change(rng):
    assert solve(rng.normal(0, 0.5, N), np.ones(N), np.empty(0))[0] is None
