"""The published optimiser: Adam on w, where t = 1 - exp(-w^2), with d = n.

A t that falls below the cutoff stays 0, and such a boundary merges its two neighbours
exactly. So the loop works on the live boundaries alone, and speeds up as they die.
"""

import math
from typing import NamedTuple

import numpy as np

from ..data.control import cancelled, report
from ..machine.arrays import Floats, Ints, Table
from ..machine.compiler import glue, kernel
from ..models.mean import pool
from .gradient import rss_and_gradient
from .woodbury import anchored

#: The fields of ``OriginalOptions``, and then the outcome of the last descent.
DESCENT = np.dtype(
    [
        ("learning_rate", "f8"),
        ("beta1", "f8"),
        ("beta2", "f8"),
        ("epsilon", "f8"),
        ("start", "f8"),
        ("cutoff", "f8"),
        ("tolerance", "f8"),
        ("patience", "f8"),
        ("max_steps", "f8"),
        ("threshold", "f8"),
        ("merge_distance", "f8"),
        ("lambda_step", "f8"),
        ("penalty", "f8"),
        ("n_steps", "i8"),
        ("converged", "?"),
    ]
)


class _Live(NamedTuple):
    """An item for each live boundary, with the run of points that follows it."""

    position: Ints
    mean: Floats
    weight: Floats
    t: Floats
    w: Floats
    momentum: Floats
    energy: Floats


class _Scratch(NamedTuple):
    variances: Floats
    differences: Floats
    slope: Floats
    work: Floats


@kernel
def _iterate(
    live: _Live, scratch: _Scratch, lam: float, descent: Table, control: int, out: Floats
) -> None:
    """Take steps until t settles, and write that of every boundary to ``out``."""
    position, mean, weight, t, w, momentum, energy = live
    variances, differences, slope, work = scratch
    own = descent[0]
    n = alive = len(t)
    steps = calm = 0
    while steps < own.max_steps and calm < own.patience and not cancelled(control):
        steps += 1
        if n > 1000:
            report(control, int(n * steps / own.max_steps))
        for j in range(alive):
            differences[j] = mean[j] - (mean[j - 1] if j else 0.0)
            variances[j + 1] = 1.0 / weight[j]
        rss_and_gradient(t[:alive], differences, variances, float(n), work, slope)
        first, second = 1.0 / (1.0 - own.beta1**steps), 1.0 / (1.0 - own.beta2**steps)
        kept, largest_move = 0, 0.0
        for j in range(alive):
            if j & 0xFFFF == 0xFFFF and cancelled(control):
                break
            g = (slope[j] / n + lam) * 2.0 * w[j] * (1.0 - t[j])
            m = own.beta1 * momentum[j] + (1.0 - own.beta1) * g
            v = own.beta2 * energy[j] + (1.0 - own.beta2) * g * g
            new_w = w[j] - own.learning_rate * m * first / (np.sqrt(v * second) + own.epsilon)
            new_t = 1.0 - np.exp(-new_w * new_w)
            dead = new_t < own.cutoff
            largest_move = max(largest_move, t[j] if dead else abs(new_t - t[j]))
            if not dead:
                position[kept], mean[kept], weight[kept] = position[j], mean[j], weight[j]
                t[kept], w[kept], momentum[kept], energy[kept] = new_t, new_w, m, v
                kept += 1
            elif kept:  # points before the first live boundary join the anchor
                merged = pool(weight[kept - 1], mean[kept - 1], weight[j], mean[j])
                weight[kept - 1], mean[kept - 1] = merged.weight, merged.mean
        alive = kept
        calm = calm + 1 if largest_move < own.tolerance else 0
    own.n_steps, own.converged = steps, calm >= own.patience
    for i in range(n):
        out[i] = 0.0
    for j in range(alive):
        out[position[j]] = t[j]


@glue
def descend(y: Floats, lam: float, descent: Table, control: int, t: Floats) -> None:
    """Minimise RSS / n + lam * sum(t). Write ``t``, and the outcome in the one row of DESCENT."""
    n, start = len(y), descent[0]["start"]
    first_t, first_w = np.full(n, start), np.full(n, math.sqrt(-math.log(1.0 - start)))
    live = _Live(np.arange(n), y.copy(), np.ones(n), first_t, first_w, np.zeros(n), np.zeros(n))
    scratch = _Scratch(anchored(n), np.empty(n), np.empty(n), np.empty(3 * n))
    _iterate(live, scratch, lam, descent, control, t)
