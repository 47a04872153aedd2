"""The settings of the method as published."""

import dataclasses

import numpy as np

from .._support.checks import check_count, check_number
from ..kernels.machine.arrays import Table
from ..kernels.relaxation.adam import DESCENT


@dataclasses.dataclass(frozen=True, kw_only=True)
class OriginalOptions:
    """The settings of ``method="original"``.

    The paper gives no constants for its optimiser; the defaults follow its authors' COMBSS
    releases.

    Parameters
    ----------
    learning_rate, beta1, beta2, epsilon : float
        Adam's step, its two decays and the guard of its divisor.
    start : float
        The first value of every t.
    cutoff : float
        A t below this stays 0.
    tolerance, patience, max_steps
        Stop when no t has moved by `tolerance` for `patience` steps, or after `max_steps`.
    threshold : float
        Changes are where t exceeds this.
    merge_distance : int
        The paper's remedy for doubled changes: before changes are counted, each chain of
        them less than this far apart becomes its middle one. 0 leaves them alone.
    lambda_step : float
        The step, in units of sigma squared, by which the rules "discrepancy" and
        "confidence" raise lambda. After 400 steps it doubles each time.

    Examples
    --------
    >>> y, _ = fc.datasets.staircase(jump=6)
    >>> options = fc.OriginalOptions(merge_distance=5)
    >>> fc.detect(y, method="original", n_changes=4, options=options).n_changes
    4
    """

    learning_rate: float = 0.1
    beta1: float = 0.9
    beta2: float = 0.999
    epsilon: float = 1e-7
    start: float = 0.5
    cutoff: float = 1e-3
    tolerance: float = 1e-5
    patience: int = 10
    max_steps: int = 1000
    threshold: float = 0.5
    merge_distance: int = 0
    lambda_step: float = 0.005

    def __post_init__(self) -> None:
        for name in ("learning_rate", "epsilon", "lambda_step"):
            check_number(name, getattr(self, name), above=0)
        for name in ("beta1", "beta2", "cutoff"):
            check_number(name, getattr(self, name), at_least=0, below=1)
        for name in ("start", "threshold"):
            check_number(name, getattr(self, name), above=0, below=1)
        check_number("tolerance", self.tolerance, at_least=0)
        for name, least in (("patience", 1), ("max_steps", 1), ("merge_distance", 0)):
            check_count(name, getattr(self, name), at_least=least)


def new_descent(options: OriginalOptions | None) -> Table:
    """One row of DESCENT with these settings, before any descent has run."""
    if options is not None and not isinstance(options, OriginalOptions):
        raise TypeError(f"options must be a fastcombss.OriginalOptions, not {options!r:.60}")
    descent = np.zeros(1, DESCENT)
    for name, value in dataclasses.asdict(options or OriginalOptions()).items():
        descent[name] = value
    descent["penalty"] = np.nan
    return descent
