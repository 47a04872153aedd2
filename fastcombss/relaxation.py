"""The smooth relaxation of best subset selection (arXiv 2407.03383), in O(n) time and memory.

X is the lower triangle of ones, ``X_t = X diag(t)``, and ``M_t = X_t' X_t + n (I - diag(t)^2)``.
``t[0]`` stands for the first level, and ``t[i]`` for a change at position i. Any t from 0
to 1 is allowed, both ends included.
"""

from typing import Any, NamedTuple

import numpy as np

from ._input.adapters import as_column
from ._input.original import OriginalOptions, new_descent
from ._input.source import LARGEST
from ._support.checks import check_number
from ._support.threads import Job
from .kernels.machine.arrays import Floats
from .kernels.relaxation import woodbury
from .kernels.relaxation.adam import descend
from .kernels.relaxation.gradient import rss_and_gradient

__all__ = ["Descent", "gradient", "minimize", "objective", "solve"]


class Descent(NamedTuple):
    """Where `minimize` ended."""

    t: Floats  #: The last t.
    objective: float  #: The objective there.
    n_steps: int  #: The steps of Adam that were taken.
    converged: bool  #: Whether t settled before the last step allowed.


def _vector(values: Any, name: str) -> Floats:
    array = np.array(np.ma.filled(as_column(values, name).values.astype(np.float64), np.nan))
    if not np.all(np.abs(array) <= LARGEST):
        raise ValueError(
            f"{name} must be finite and below {LARGEST:g} in size, with nothing missing"
        )
    return array


def _pair(t: Any, other: Any, name: str) -> tuple[Floats, Floats]:
    t, other = _vector(t, "t"), _vector(other, name)
    if len(t) != len(other):
        raise ValueError(f"t has {len(t)} values and {name} has {len(other)}: they must match")
    if t.min() < 0 or t.max() > 1:
        raise ValueError(f"t must lie from 0 to 1, but ranges from {t.min():g} to {t.max():g}")
    return t, other


def _evaluate(t: Any, y: Any, lam: float) -> tuple[float, Floats]:
    lam = check_number("lam", lam, at_least=0)
    t, y = _pair(t, y, "y")
    n, differences, slope = len(y), np.diff(y, prepend=0.0), np.empty(len(y))
    rss = rss_and_gradient(t, differences, woodbury.anchored(n), float(n), np.empty(3 * n), slope)
    return float(rss / n + lam * t.sum()), slope / n + lam


def solve(t: Any, b: Any) -> Floats:
    """``M_t^-1 b``, by the Woodbury identity and the Thomas algorithm.

    Parameters
    ----------
    t, b : array_like of length n

    Examples
    --------
    >>> fc.relaxation.solve([0, 0], [4, 6]).tolist()
    [2.0, 3.0]
    """
    t, b = _pair(t, b, "b")
    return woodbury.solve(t, b, float(len(t)))


def objective(t: Any, y: Any, lam: float) -> float:
    """``|y - X_t beta_t|^2 / n + lam * sum(t)``, where ``beta_t = M_t^-1 X_t' y``.

    Parameters
    ----------
    t, y : array_like of length n
    lam : float
        The paper's lambda, which is the `penalty` of `detect` over n.

    Examples
    --------
    >>> round(fc.relaxation.objective([0, 0, 1, 0], [0, 0, 3, 3], lam=0.5), 12)
    0.5
    """
    return _evaluate(t, y, lam)[0]


def gradient(t: Any, y: Any, lam: float) -> Floats:
    """The gradient of `objective` in t.

    Examples
    --------
    >>> fc.relaxation.gradient([0.5, 0.5, 0.5, 0.5], [0, 0, 3, 3], lam=0.5).argmin().item()
    2
    """
    return _evaluate(t, y, lam)[1]


def minimize(y: Any, lam: float, *, options: OriginalOptions | None = None) -> Descent:
    """Minimise `objective` with Adam, as ``method="original"`` does.

    Parameters
    ----------
    y : array_like
    lam : float
    options : OriginalOptions, optional

    Examples
    --------
    >>> descent = fc.relaxation.minimize([0, 0, 0, 0, 3, 3, 3, 3], lam=0.3)
    >>> descent.t.round().tolist()
    [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    """
    lam, descent, job = check_number("lam", lam, at_least=0), new_descent(options), Job()
    values = _vector(y, "y")
    t = np.empty(len(values))
    job.watch(lambda: descend(values, lam, descent, job.control, t), lambda: 0.0)
    return Descent(
        t, objective(t, values, lam), descent["n_steps"].item(), descent["converged"].item()
    )
