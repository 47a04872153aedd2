"""Whether a drift is really a few straight lines."""

import numpy as np

from ..kernels.machine.arrays import Floats
from .allowance import Allowance

#: The drift is sampled at this many positions, and tried as up to MOST_LINES lines.
POINTS, MOST_LINES = 120, 12
#: They may leave this many times the noise that the drift has followed.
NOISE = 2.5
#: A walk is smoothed over 1 / sqrt(rate) points, so lines must be this many times as long.
LENGTH = 14.0
#: Lines of L points leave about q L / 25 of a walk with steps of variance q. They may leave this
#: share of that.
SHARE = 0.3
#: And this share of what a polynomial with as many parameters leaves.
CURVE = 0.7


def _line_costs(values: Floats) -> Floats:
    """The RSS of a line through ``values[i:j]``, at [i, j]; infinite for under four points."""
    x = np.arange(len(values)) - len(values) / 2
    sums = (
        np.append(0, np.cumsum(each)) for each in (x**0, x, x * x, values, x * values, values**2)
    )
    count, sx, sxx, sy, sxy, syy = (each - each[:, None] for each in sums)
    long, count = count >= 4, np.maximum(count, 1)
    spread = np.where(long, sxx - sx * sx / count, 1.0)
    return np.where(long, syy - sy * sy / count - (sxy - sx * sy / count) ** 2 / spread, np.inf)


def is_bent(allowance: Allowance, n: int, sigma: float) -> bool:
    """Whether two or more lines describe the drift down to its noise, and better than a curve."""
    if allowance.drift is None or not allowance.rate > 0 or n < POINTS / 2:
        return False
    values = allowance.drift_at(np.linspace(0, n - 1, min(n, POINTS)).round().astype(np.int64))
    costs, memory = _line_costs(values - values.mean()), max(allowance.rate**-0.5, 0.25)
    allowed, best = NOISE * sigma**2 / memory / 4 * len(values), costs[0]
    for lines in range(1, int(min(n / memory / LENGTH, MOST_LINES)) + 1):
        if best[-1] < allowed + 1e-4 * costs[0, -1]:
            if lines == 1:
                return False
            x = np.arange(len(values))
            if best[-1] < SHARE * allowance.rate * sigma**2 * n / lines / 25 * len(x):
                curve = np.polynomial.Chebyshev.fit(x, values, min(2 * lines - 1, len(x) // 6))
                return bool(best[-1] < CURVE * np.sum((values - curve(x)) ** 2))
        best = (best[:, None] + costs).min(axis=0)
    return False
