"""The caller's options, checked and turned into a rule and a fit for the kernels."""

import dataclasses
import datetime
import math
import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from .._support.checks import check_choice, check_count, check_flag, check_number
from ..kernels.machine.arrays import Table
from ..kernels.methods import combss, exact, original
from ..kernels.methods.problem import NO_DESCENT, Fit
from ..kernels.rules import auto, chi_square, fixed, known, published
from ..kernels.rules.choice import Goal, Rule
from .knowledge import Knowledge, knowledge_in
from .original import OriginalOptions, new_descent
from .spans import Span, check_period

Method = Literal["combss", "original", "exact"]
ModelName = Literal["mean", "linear", "slope", "normal", "poisson"]
RuleName = Literal["auto", "bic", "discrepancy", "confidence"]
Period = bool | float | str | datetime.timedelta | np.timedelta64 | None
METHODS = ("combss", "original", "exact")
MODELS = ("mean", "linear", "slope", "normal", "poisson")
RULES = ("auto", "bic", "discrepancy", "confidence")
#: A larger penalty buys no change in any signal that is accepted, and could overflow.
PENALTY_CAP = 1e280
#: The time of a chain grows with the square of its levels.
MOST_LEVELS = 24


class MinJump(NamedTuple):
    """The smallest jump to report."""

    size: float
    relative: bool  #: it is a share of the level before


def _check_min_jump(value: object) -> MinJump | None:
    if value is None:
        return None
    if not isinstance(value, str):
        return MinJump(check_number("min_jump", value, at_least=0), False)
    if not re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", value):
        raise ValueError(f"min_jump must be a number, or a share such as '5%', not {value!r:.40}")
    return MinJump(float(value.strip()[:-1]) / 100, True)


@dataclasses.dataclass(frozen=True)
class Plan:
    """Checked options. ``rule`` is in RULES, or "penalty", "n_changes" or "rss" for ``value``."""

    method: str
    rule: str
    value: float
    min_size: int
    robust: bool | None  #: for this and the next two, None only if the plan ``decides``
    period: bool | float | Span | None
    drift: bool | None
    min_jump: MinJump | None
    sigma: float | None
    options: OriginalOptions | None
    model: str = "mean"
    floor: float | None = None  #: for "normal", what is added to each variance, if not our own
    timed: bool = False  #: the caller has passed the times, so a period is surely in their unit
    min_probability: float | None = None
    levels: bool | int | None = False  #: None only if the plan ``decides``
    knowledge: Knowledge | None = None

    @property
    def decides(self) -> bool:
        """Whether this is the default rule, with leave to allow for something."""
        refused = self.robust is False and self.period is False and self.drift is False
        return self.has_odds and (bool(self.levels) or not refused)

    @property
    def has_odds(self) -> bool:
        """Whether the changes are chosen by how probable they are."""
        return self.rule == "auto" and self.method != "original"

    @property
    def least_odds(self) -> float:
        """The log odds from which a change is reported."""
        probability = self.min_probability or 0.5
        return math.log(probability / (1 - probability))

    @property
    def insists(self) -> bool:
        """Whether the caller has named something to look for."""
        return bool(self.robust or self.period or self.drift or self.levels)

    @property
    def fit(self) -> Fit:
        """The method's fit."""
        fits = {"combss": combss.fit_combss, "exact": exact.fit_exact}
        return fits.get(self.method, original.fit_original)

    @property
    def chooser(self) -> Rule:
        """The function that applies the rule."""
        if self.rule == "n_changes":
            counts = {"combss": known.count_combss, "exact": known.count_exact}
            return counts.get(self.method, published.halve)
        if self.rule in ("discrepancy", "confidence", "rss"):
            return published.walk if self.method == "original" else chi_square.by_rss
        return {"penalty": fixed.at_penalty, "bic": fixed.by_bic, "auto": auto.by_auto}[self.rule]

    @property
    def descent(self) -> Table:
        """The original method's settings, or nothing."""
        return new_descent(self.options) if self.method == "original" else NO_DESCENT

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

    def of(self, k: int, *, is_shared: bool = True) -> "Plan":
        """That for one of several signals."""
        return dataclasses.replace(
            self, knowledge=self.knowledge and self.knowledge.of(k, is_shared)
        )

    def goal(self, n: int, min_size: int | None = None) -> Goal:
        """The goal for a signal with n observed points, which must be able to meet it."""
        if (size := min_size or self.min_size) > n:
            raise ValueError(f"min_size={size} exceeds the {n} values of y: lower it")
        if self.levels and self.levels * size > n:
            raise ValueError(
                f"levels={self.levels} is impossible in {n} values with min_size={size}: lower it"
            )
        value = 0.0 if self.rule == "auto" else self.value
        if self.rule == "n_changes" and value >= n // size:
            raise ValueError(
                f"n_changes={value:.0f} is impossible: {n} values with min_size={size} "
                f"allow at most {n // size - 1}"
            )
        if self.rule == "discrepancy":
            value = n
        elif self.rule == "confidence":
            from scipy.special import chdtri

            value = chdtri(n, value)
        return Goal(min(float(value), PENALTY_CAP), self.sigma or 0.0, self.rule == "discrepancy")


def refuse_unbuilt(plan: Plan, *, channels: bool) -> None:
    """Refuse what cannot combine. docs/api.md gives the reasons."""
    lines = plan.model in ("linear", "slope")
    asked = {
        "method='original'": plan.method == "original",
        "method='exact'": plan.method == "exact" and plan.model == "slope",
        f"rule={plan.rule!r}": plan.rule in RULES[1:],
        "epsilon": plan.rule == "rss",
        "sigma": plan.sigma is not None and (channels or not lines),
        "levels": bool(plan.levels),
        "drift=True": bool(plan.drift) and lines,
    }
    if refused := [name for name, given in asked.items() if given]:
        what = f"model={plan.model!r}" + " with several channels" * channels
        raise ValueError(f"{refused[0]} is not available for {what}: leave it out")


def _check_levels(value: object) -> bool | int | None:
    if value is None or isinstance(value, bool | np.bool_):
        return None if value is None else bool(value)
    if (
        isinstance(value, str)
        or not 2 <= check_count("levels", value, at_least=-(2**63)) <= MOST_LEVELS
    ):
        raise ValueError(
            f"levels must be a number from 2 to {MOST_LEVELS}, True to have them counted, "
            f"or False, not {value!r:.40}"
        )
    return check_count("levels", value, at_least=2)


def _check_rule(arguments: Mapping[str, Any]) -> tuple[str, float]:
    """The ``rule`` and the ``value`` of a Plan."""
    n_changes, penalty, rule, alpha = map(arguments.get, ("n_changes", "penalty", "rule", "alpha"))
    given = [name for name in ("n_changes", "penalty", "rule") if arguments.get(name) is not None]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each set the number of changes: give only one")
    if alpha is not None and not (isinstance(rule, str) and rule == "confidence"):
        raise ValueError("alpha applies to rule='confidence' only: add that, or leave alpha out")
    if n_changes is not None:
        return "n_changes", float(min(check_count("n_changes", n_changes, at_least=0), 2**63))
    if penalty is not None:
        return "penalty", check_number("penalty", penalty, at_least=0)
    chosen = check_choice("rule", "auto" if rule is None else rule, RULES)
    return chosen, check_number("alpha", 0.05 if alpha is None else alpha, above=0, below=1)


def _refuse_contradictions(plan: Plan, weighted: bool) -> None:
    if plan.model != "mean":
        refuse_unbuilt(plan, channels=False)
    asked = {"min_probability": plan.min_probability is not None, "levels": bool(plan.levels)}
    for name in (name for name, given in asked.items() if given and not plan.has_odds):
        named = {"auto": "method='original'", "penalty": "penalty", "n_changes": "n_changes"}
        raise ValueError(
            f"{name} and {named.get(plan.rule, f'rule={plan.rule!r}')} would each decide "
            "which changes are reported: give only one of them"
        )
    if plan.min_jump and plan.rule == "n_changes":
        raise ValueError("min_jump could leave fewer than n_changes changes: give only one of them")
    if plan.method != "original" and plan.options is not None:
        raise ValueError("options applies to method='original' only: add that, or leave it out")
    if plan.method == "original" and (weighted or plan.min_size > 1):
        raise ValueError(
            f"method='original' cannot honour {'weights' if weighted else 'min_size'}: "
            "use the default method, or leave that out"
        )


def _refuse_with_knowledge(plan: Plan, given: Knowledge) -> None:
    placed = "where" if given.where is not None else "known" if given.known is not None else None
    clashes = (
        (placed, "method='original'", plan.method == "original"),
        (placed, "levels", plan.levels),
        (given.wrap and "wrap", "levels", plan.levels),
        (given.wrap and "wrap", "model='poisson'", plan.model == "poisson"),
        (given.wrap and "wrap", "a min_jump in percent", plan.min_jump and plan.min_jump.relative),
    )
    for name, other, _ in (clash for clash in clashes if clash[0] and clash[2]):
        raise ValueError(f"{name} does not go with {other}: leave one of them out")


def make_plan(arguments: Mapping[str, Any]) -> Plan:
    """Check the options of ``detect`` among a call's arguments, and that they agree."""
    (rule, value), sigma = _check_rule(arguments), arguments.get("sigma")
    method = check_choice("method", arguments.get("method", "combss"), METHODS)
    unsaid = None if rule == "auto" and method != "original" else False
    robust, drift = (
        unsaid if arguments.get(name) is None else check_flag(name, arguments[name])
        for name in ("robust", "drift")
    )
    period, least = check_period(arguments.get("period")), arguments.get("min_probability")
    levels = _check_levels(arguments.get("levels"))
    plan = Plan(
        method,
        rule,
        value,
        check_count("min_size", arguments.get("min_size", 1), at_least=1),
        robust,
        unsaid if period is None else period,
        drift,
        _check_min_jump(arguments.get("min_jump")),
        None if sigma is None else check_number("sigma", sigma, above=1e-120, below=1e120),
        arguments.get("options"),
        check_choice("model", arguments.get("model", "mean"), MODELS),
        timed=arguments.get("time") is not None and "by" not in arguments,
        min_probability=None
        if least is None
        else check_number("min_probability", least, above=0, below=1),
        levels=unsaid if levels is None else levels,
        knowledge=knowledge_in(arguments),
    )
    _refuse_contradictions(plan, arguments.get("weights") is not None)
    if plan.knowledge:
        _refuse_with_knowledge(plan, plan.knowledge)
    return plan
