"""The caller's options, checked and turned into a rule and a fit for the kernels."""

import dataclasses
from typing import Any, Literal

import numpy as np

from ._checks import check_choice, check_count, check_flag, check_number
from .kernels import auto, combss, exact, known, original, rules
from .kernels.signal import Floats

Method = Literal["combss", "original", "exact"]
RuleName = Literal["auto", "bic", "discrepancy", "confidence"]
METHODS = ("combss", "original", "exact")
RULES = ("auto", "bic", "discrepancy", "confidence")
#: A larger penalty buys no change in any signal that is accepted, and could overflow.
PENALTY_CAP = 1e280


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


def settings_of(options: OriginalOptions | None) -> Floats:
    """The head of a trace, as ``kernels.original`` lays it out."""
    if options is not None and not isinstance(options, OriginalOptions):
        raise TypeError(f"options must be a fastcombss.OriginalOptions, not {options!r:.60}")
    fields = dataclasses.astuple(options or OriginalOptions())
    return np.array([*fields, np.nan, 0, 0], dtype=np.float64)


@dataclasses.dataclass(frozen=True)
class Plan:
    """Checked options. ``rule`` is in RULES, or "penalty", "n_changes" or "rss" for ``value``."""

    method: str
    rule: str
    value: float
    min_size: int
    robust: bool
    sigma: float | None
    options: OriginalOptions | None

    @property
    def fit(self) -> Any:
        """The compiled fit."""
        fits = {"combss": combss.fit_combss, "exact": exact.fit_exact}
        return fits.get(self.method, original.fit_original)

    @property
    def chooser(self) -> Any:
        """The compiled rule."""
        if self.rule == "n_changes":
            counts = {"combss": known.count_combss, "exact": known.count_exact}
            return counts.get(self.method, original.halve)
        if self.rule in ("discrepancy", "confidence", "rss"):
            return original.walk if self.method == "original" else rules.by_rss
        return {"penalty": rules.at_penalty, "bic": rules.by_bic, "auto": auto.by_auto}[self.rule]

    @property
    def settings(self) -> Floats:
        """The original method's settings, or nothing."""
        return settings_of(self.options) if self.method == "original" else np.empty(0)

    @property
    def refits(self) -> bool:
        """Whether the default method may fit more than once, and should keep its screen."""
        return self.method == "combss" and self.rule not in ("penalty", "bic")

    @property
    def borrows_penalty(self) -> bool:
        """Whether the default method must find the penalty.

        The automatic rule reads the noise from a fit's residuals, and the original method's
        missed changes would mislead it.
        """
        return self.method == "original" and self.rule == "auto"

    def goal(self, n: int) -> rules.Goal:
        """The goal for a signal with n observed points, which must be able to meet it."""
        if self.min_size > n:
            raise ValueError(f"min_size={self.min_size} exceeds the {n} values of y: lower it")
        value = self.value
        if self.rule == "n_changes" and value >= n // self.min_size:
            raise ValueError(
                f"n_changes={value:.0f} is impossible: {n} values with min_size={self.min_size} "
                f"allow at most {n // self.min_size - 1}"
            )
        if self.rule == "discrepancy":
            value = n
        elif self.rule == "confidence":
            from scipy.special import chdtri

            value = chdtri(n, value)
        return rules.Goal(
            min(float(value), PENALTY_CAP), self.sigma or 0.0, self.rule == "discrepancy"
        )


def make_plan(
    *,
    n_changes: object = None,
    penalty: object = None,
    rule: object = None,
    method: object = "combss",
    min_size: object = 1,
    weighted: bool = False,
    robust: object = False,
    sigma: object = None,
    alpha: object = None,
    options: OriginalOptions | None = None,
) -> Plan:
    """Check each option, and that they agree."""
    ways = {"n_changes": n_changes, "penalty": penalty, "rule": rule}
    given = [name for name, value in ways.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each set the number of changes: give only one")
    if n_changes is not None:
        chosen, value = (
            "n_changes",
            float(min(check_count("n_changes", n_changes, at_least=0), 2**63)),
        )
    elif penalty is not None:
        chosen, value = "penalty", check_number("penalty", penalty, at_least=0)
    else:
        chosen = check_choice("rule", "auto" if rule is None else rule, RULES)
        value = check_number("alpha", 0.05 if alpha is None else alpha, above=0, below=1)
    if alpha is not None and chosen != "confidence":
        raise ValueError("alpha applies to rule='confidence' only: add that, or leave alpha out")
    plan = Plan(
        check_choice("method", method, METHODS),
        chosen,
        value,
        check_count("min_size", min_size, at_least=1),
        check_flag("robust", robust),
        None if sigma is None else check_number("sigma", sigma, above=1e-120, below=1e120),
        options,
    )
    if plan.method != "original" and options is not None:
        raise ValueError("options applies to method='original' only: add that, or leave it out")
    if plan.method == "original" and (weighted or plan.min_size > 1):
        raise ValueError(
            f"method='original' cannot honour {'weights' if weighted else 'min_size'}: "
            "use the default method, or leave that out"
        )
    return plan
