"""Signals that are better transformed before they are fitted: running totals, and growth."""

import numpy as np

from ..kernels.machine.arrays import Floats, Ints

DIFFERENCES = "The values look like running totals. For changes in their rate, fit np.diff(y)."
LOGARITHMS = "The noise rises in proportion to the level. For relative changes, fit np.log(y)."


def _bends(x: Ints, y: Floats, lag: int) -> Floats:
    """How far each value lies from the line through those ``lag`` before and after it."""
    share = (x[lag:-lag] - x[: -2 * lag]) / (x[2 * lag :] - x[: -2 * lag])
    return np.asarray(abs(y[lag:-lag] - (1 - share) * y[: -2 * lag] - share * y[2 * lag :]))


def _is_total(x: Ints, y: Floats) -> bool:
    """Whether it rises by noisy amounts, whose noise adds up as that around a trend does not."""
    moves, lag = np.diff(y), min(len(y) // 8 + 1, 16)
    if np.sum(moves < 0) > 1 + 0.01 * len(moves) or np.mean(moves > 0) < 0.25:
        return False
    total = np.append(0.0, np.cumsum(np.maximum(moves, 0.0)))  # without its resets
    near, far = (np.quantile(_bends(x, total, k), 0.7) for k in (1, lag))
    turns = np.mean(np.diff(np.sign(np.diff(moves))) != 0)  # a smooth curve has few
    return bool(turns > 0.2 and 0.002 * np.median(moves) < near < far / max(lag**0.35, 1.9))


def _is_growth(x: Ints, logs: Floats) -> bool:
    """Whether the level moves threefold, mostly not by jumps, and the sd in proportion to it."""
    n, lag, parts = len(logs), min(len(logs) // 16 + 1, 256), min(len(logs) // 6, 16)
    cut = (np.array_split(each, parts) for each in (logs[1:-1], _bends(x, logs, 1)))
    level, noise = np.array([[part.mean() for part in each] for each in cut])
    rise, gradual = level[-1] - level[0], np.median(logs[lag:] - logs[:-lag]) * n / lag
    if abs(rise) < np.log(3) + noise.mean() or gradual / rise < 0.7 or noise.min() < 1e-6:
        return False
    power, error = 1 + np.polyfit(level, np.log(noise), 1)[0], 1 / (level.std() * np.sqrt(n))
    return bool(max(0.7, 0.5 + error) < power < 1.5)  # for counts, the power is 0.5


def growth_hints(positions: Ints, values: Floats) -> tuple[str, ...]:
    """Advice to take differences or logarithms, from observed points of one channel."""
    totals = len(values) >= 30 and _is_total(positions, values)
    grows = len(values) >= 30 and bool(values.min() > 0) and _is_growth(positions, np.log(values))
    return (DIFFERENCES,) * totals + (LOGARITHMS,) * grows
