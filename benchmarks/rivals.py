"""Other libraries, each called on a signal whose noise has sd 1, with a penalty in units of RSS."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .signals import Floats


def skchange(y: Floats, penalty: float) -> Any:
    """Exact, by functional pruning."""
    from skchange.detectors import FPOP

    return np.ravel(FPOP(penalty=penalty).fit_predict(y[:, None]))


def ruptures(y: Floats, penalty: float) -> Any:
    """Exact, by PELT in C."""
    from ruptures import KernelCPD

    return KernelCPD("linear", min_size=1).fit_predict(y, pen=penalty)[:-1]


def fastcpd(y: Floats, penalty: float) -> Any:
    """PELT in C++. Its cost is half the RSS."""
    from fastcpd import detect_mean

    options = {"cost_adjustment": "BIC", "variance_estimation": np.eye(1), "cp_only": True}
    return detect_mean(y, beta=penalty / 2, **options).cp_set


def fused_lasso(y: Floats, strength: float) -> Any:
    """Total variation denoising: another objective, with far more changes."""
    from TVDCondat2013 import tvd_2013

    return np.flatnonzero(np.abs(np.diff(tvd_2013(y, strength))) > 1e-9) + 1


def fused_lasso_with_count(y: Floats, count: int) -> Any:
    """The fused lasso at the strength that gives this many changes, by interval halving."""
    low, high = 0.0, float(np.abs(np.cumsum(y - y.mean())).max())
    for _ in range(50):
        found = fused_lasso(y, middle := (low + high) / 2)
        if len(found) == count:
            break
        low, high = (middle, high) if len(found) > count else (low, middle)
    return found


class Rival(NamedTuple):
    """``quadratic`` says that its time grows with the square of the segments' length."""

    call: Callable[[Floats, float], Any]
    quadratic: bool


RIVALS = {
    "skchange": Rival(skchange, False),
    "ruptures": Rival(ruptures, True),
    "fastcpd": Rival(fastcpd, True),
    "tvdcondat2013": Rival(fused_lasso, False),
}
