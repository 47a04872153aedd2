"""One signal in memory: interpret the rule, and spread each fit over threads."""

import dataclasses
import functools

from .._input.options import Plan
from .._input.source import Source
from .._results.build import build_result
from .._results.result import Result
from .._support.threads import Job
from ..kernels.batch import prepare
from ..kernels.machine.arrays import Table
from ..kernels.methods.combss import Solved, fit_combss, join, screen_unit, solve_part
from ..kernels.methods.problem import PART, Fit, Problem
from ..kernels.rules.choice import Choice, Goal
from ..kernels.statistics.whiteness import LOOK, is_doubtful

#: No kernel of the exact or the default method runs for long on a signal this short.
UNWATCHED_SIZE = 2000
#: How many fits a rule will need is unknown, so each reports this share of what is left.
FIT_SHARE = 0.7


def threaded_fit(problem: Problem, penalty: float, job: Job) -> Table:
    """``fit_combss``, with the parts on threads."""
    if len(problem.parts) == 1:
        return fit_combss(problem, penalty)
    unit = screen_unit(problem, penalty)

    def solve(part: int) -> Solved:
        job.reached = part * PART
        return solve_part(problem, part, penalty, unit, False)

    return join(problem, job.each(solve, range(len(problem.parts))), penalty)


def choose(
    plan: Plan, fit: Fit, problem: Problem, goal: Goal, job: Job, *, watched: bool
) -> Choice:
    """Run the plan's rule with this fit, under a watch for Ctrl-C and progress if need be."""
    rule = plan.chooser
    if not watched and job.progress is None:
        return rule(fit, problem, goal)
    share = 0.99 if plan.rule in ("penalty", "bic") else FIT_SHARE
    left = 1.0

    def counted(problem: Problem, penalty: float) -> Table:
        nonlocal left
        segments = fit(problem, penalty)
        job.reached = 0
        left *= 1.0 - share
        return segments

    return job.watch(
        lambda: rule(counted, problem, goal),
        lambda: 1.0 - left * (1.0 - share * job.reached / problem.signal.n),
    )


def _solve(source: Source, plan: Plan, goal: Goal, job: Job) -> tuple[Problem, Choice]:
    problem = prepare(source.signal(plan.min_size, job), plan.refits, plan.descent)
    fit = functools.partial(threaded_fit, job=job) if plan.method == "combss" else plan.fit
    long_kernels = plan.method == "exact" or plan.rule == "n_changes"
    watched = plan.method == "original" or (long_kernels and problem.signal.n > UNWATCHED_SIZE)
    return problem, choose(plan, fit, problem, goal, job, watched=watched)


def solve(source: Source, plan: Plan, job: Job) -> tuple[Result, bool]:
    """The plain result for one checked signal, and whether the default should doubt it."""
    goal = plan.goal(source.n_observed)
    if plan.borrows_penalty:
        lender = dataclasses.replace(plan, method="combss")
        _, lent = _solve(source, lender, goal, job.share())
        fixed = dataclasses.replace(plan, rule="penalty")
        problem, choice = _solve(source, fixed, goal._replace(value=lent.penalty), job)
        choice = lent._replace(segments=choice.segments)
    else:
        problem, choice = _solve(source, plan, goal, job)
    job.check()
    result = build_result(source, plan, choice, problem.signal.origin, problem.descent, problem.t)
    checked = plan.decides and problem.signal.n <= LOOK
    return result, checked and is_doubtful(problem.signal, choice.segments)
