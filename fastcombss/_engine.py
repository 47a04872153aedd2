"""One signal in memory: interpret the rule, and spread each fit over threads."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ._adapters import Column
from ._options import Plan
from ._result import Result, build_result
from ._robust import without_outliers
from ._source import Source, as_source
from ._threads import Job, spread
from .kernels.batch import new_trace
from .kernels.combss import Solved, needs_screen, solve_part, stitch
from .kernels.measure import measure, measured
from .kernels.noise import estimate_noise
from .kernels.problem import PART, Problem, n_parts, pose
from .kernels.rules import Choice, Fit, Goal
from .kernels.signal import Table, cancelled, new_buffers
from .kernels.tables import SEGMENT

#: No kernel of the exact or the default method runs for long on a signal this short.
BRIEF = 2000
#: How many fits a rule will need is unknown, so each reports this share of what is left.
FIT_SHARE = 0.7
#: Segments that one thread measures at a time.
ROWS = 2048


class CancelledError(Exception):
    """Unwinds a worker whose caller has left."""


def load(column: Column, weights: Any, plan: Plan, job: Job) -> Source:
    """Check a signal, and leave out what the plan says to."""
    source = as_source(column, weights, job.threads)
    return without_outliers(source, job) if plan.robust else source


def problem_of(source: Source, plan: Plan, job: Job, keep: bool) -> Problem:
    """Estimate the noise and make room for the fits."""
    signal = source.signal(plan.min_size, job.flag)
    return pose(signal, estimate_noise(signal), keep, new_trace(plan.settings, signal.n))


def threaded_fit(problem: Problem, penalty: float, job: Job) -> Table:
    """``kernels.combss.fit_combss``, with the parts on threads."""
    signal, fresh = problem.signal, needs_screen(problem, penalty)

    def solve(part: int) -> Solved:
        if cancelled(signal):
            raise CancelledError
        job.words[1] = part * PART
        return solve_part(problem, part, penalty, fresh, signal.n <= PART)

    if signal.n <= PART:
        return measured(signal, problem.blocks, solve(0)[0])
    points = stitch(problem, spread(solve, range(n_parts(signal)), job.threads), penalty)
    segments = np.empty(len(points), SEGMENT)

    def finish(first: int) -> None:
        last = min(first + ROWS, len(points))
        measure(signal, problem.blocks, points, 0, first, last, new_buffers(), segments)

    spread(finish, range(0, len(points), ROWS), job.threads)
    return segments


def choose(
    plan: Plan, fit: Fit, problem: Problem, goal: Goal, job: Job, *, watched: bool
) -> Choice:
    """Run the plan's rule with this fit, under a watch for Ctrl-C and progress if need be."""
    rule: Callable[..., Choice] = plan.chooser.py_func
    if not watched and job.progress is None:
        return rule(fit, problem, goal)
    share = 0.99 if plan.rule in ("penalty", "bic") else FIT_SHARE
    left = [1.0]

    def counted(problem: Problem, penalty: float) -> Table:
        segments = fit(problem, penalty)
        job.words[1] = 0
        left[0] *= 1.0 - share
        return segments

    return job.watch(
        lambda: rule(counted, problem, goal),
        lambda: 1.0 - left[0] * (1.0 - share * int(job.words[1]) / problem.signal.n),
    )


def _solve(source: Source, plan: Plan, goal: Goal, job: Job) -> tuple[Problem, Choice]:
    problem = problem_of(source, plan, job, plan.refits)

    # This closure keeps the source and the job alive for as long as a worker may read them.
    def fit(problem: Problem, penalty: float, _source: Source = source) -> Table:
        if plan.method == "combss":
            return threaded_fit(problem, penalty, job)
        return plan.fit.py_func(problem, penalty)  # type: ignore[no-any-return]

    long_kernels = plan.method == "exact" or plan.rule == "n_changes"
    watched = plan.method == "original" or (long_kernels and problem.signal.n > BRIEF)
    return problem, choose(plan, fit, problem, goal, job, watched=watched)


def solve(source: Source, plan: Plan, job: Job) -> Result:
    """The result for one checked signal."""
    goal = plan.goal(source.n_observed)
    if plan.borrows_penalty:
        lender = dataclasses.replace(plan, method="combss")
        lent = _solve(source, lender, goal, Job(threads=job.threads))[1]
        fixed = dataclasses.replace(plan, rule="penalty")
        problem, choice = _solve(source, fixed, goal._replace(value=lent[1]), job)
        choice = (choice[0], *lent[1:])
    else:
        problem, choice = _solve(source, plan, goal, job)
    return build_result(source, plan, choice, problem.signal.origin, problem.trace)
