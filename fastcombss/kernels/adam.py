"""The published optimiser: Adam on w, where t = 1 - exp(-w^2), with d = n.

A t that falls below the cutoff stays 0, and such a boundary merges its two neighbours
exactly. So the loop works on the live boundaries alone, and speeds up as they die.
"""

import numpy as np

from .gradient import rss_and_gradient
from .jit import kernel
from .memory import peek, poke
from .signal import Floats
from .tables import pool
from .woodbury import anchored

#: The layout of ``settings``.
RATE, DECAY, ENERGY_DECAY, EPSILON, START, CUTOFF, TOLERANCE, PATIENCE, MOST_STEPS = range(9)


@kernel
def descend(y: Floats, lam: float, settings: Floats, flag: int, out: Floats) -> tuple[int, bool]:
    """Minimise RSS / n + lam * sum(t). Write t to ``out``; return the steps, and if it settled."""
    n = live = len(y)
    place, mean, weight, a = np.arange(n), y.copy(), np.ones(n), anchored(n)
    t, w = np.full(n, settings[START]), np.full(n, np.sqrt(-np.log(1.0 - settings[START])))
    momentum, energy = np.zeros(n), np.zeros(n)
    differences, slope, work = np.empty(n), np.empty(n), np.empty(3 * n)
    decay, energy_decay = settings[DECAY], settings[ENERGY_DECAY]
    steps = calm = 0
    while steps < settings[MOST_STEPS] and calm < settings[PATIENCE] and not peek(flag):
        steps += 1
        if n > 1000:
            poke(flag + 8, int(n * steps / settings[MOST_STEPS]))
        for j in range(live):
            differences[j] = mean[j] - (mean[j - 1] if j else 0.0)
            a[j + 1] = 1.0 / weight[j]
        rss_and_gradient(t[:live], differences, a, float(n), work, slope)
        first, second = 1.0 / (1.0 - decay**steps), 1.0 / (1.0 - energy_decay**steps)
        kept, largest = 0, 0.0
        for j in range(live):
            if j & 0xFFFF == 0xFFFF and peek(flag):
                break
            g = (slope[j] / n + lam) * 2.0 * w[j] * (1.0 - t[j])
            m = decay * momentum[j] + (1.0 - decay) * g
            v = energy_decay * energy[j] + (1.0 - energy_decay) * g * g
            new_w = w[j] - settings[RATE] * m * first / (np.sqrt(v * second) + settings[EPSILON])
            new_t = 1.0 - np.exp(-new_w * new_w)
            dead = new_t < settings[CUTOFF]
            largest = max(largest, t[j] if dead else abs(new_t - t[j]))
            if not dead:
                place[kept], mean[kept], weight[kept] = place[j], mean[j], weight[j]
                t[kept], w[kept], momentum[kept], energy[kept] = new_t, new_w, m, v
                kept += 1
            elif kept:  # points before the first live boundary join the anchor
                merged = pool(weight[kept - 1], mean[kept - 1], weight[j], mean[j])
                weight[kept - 1], mean[kept - 1] = merged[0], merged[1]
        live = kept
        calm = calm + 1 if largest < settings[TOLERANCE] else 0
    for i in range(n):
        out[i] = 0.0
    for j in range(live):
        out[place[j]] = t[j]
    return steps, calm >= settings[PATIENCE]
