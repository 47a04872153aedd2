"""Fit one signal at many penalties, and pick the penalties that give distinct answers."""

import dataclasses

import numpy as np

from .._input.options import PENALTY_CAP, Plan
from .._input.source import Source
from .._noise.series import as_points
from .._results.build import build_result
from .._results.result import Result
from .._support.threads import Job
from ..kernels.batch import Outcome, prepare
from ..kernels.machine.arrays import Floats, Table
from ..kernels.methods.combss import fit_from, screen_part, screen_unit, serves
from ..kernels.methods.problem import PART, with_own_descent
from ..kernels.rules.choice import Choice
from . import prange
from .baseline import net_of
from .explore import distinct_around
from .single import solve, threaded_fit

#: The original method's counts do not fall in order, so it gets a grid of this many penalties.
N_PENALTIES = 60
#: Changes at most DENSE_GAP apart on average are the candidates for penalties RISE times as high.
DENSE_GAP, RISE = 100, 2.0


class Sweep:
    """A signal that is fitted in waves of penalties."""

    def __init__(self, source: Source, plan: Plan, job: Job) -> None:
        self._net = net_of(source, plan, job)
        source = self._net.source
        plan.goal(source.n_observed)
        self.source, self.plan, self.job = source, plan, job
        refits = plan.method == "combss"
        self.problem = prepare(source.signal(plan.min_size, job), refits, plan.descent)
        self._left = 1.0
        #: The penalty and the POINT of a fit whose changes are many enough to be candidates.
        self._finest: tuple[float, Table] | None = None

    def _fit_finest(self, penalties: Floats) -> None:
        n, least = self.problem.signal.n, float(penalties.min())
        if self.plan.method == "combss" and n > PART and np.sum(penalties >= RISE * least) > 4:
            table = threaded_fit(self.problem, least, self.job)
            if n < DENSE_GAP * len(table):
                self._finest = least, as_points(table["stop"], table["weight"], table["mean"])

    def _fit_one(self, penalty: float, _: Job) -> Outcome:
        own = with_own_descent(self.problem)
        if self._finest and penalty >= RISE * self._finest[0]:
            return fit_from(own, self._finest[1], penalty), own.descent, own.t
        return self.plan.fit(own, penalty), own.descent, own.t

    def fit(self, penalties: Floats, share: float = 0.15) -> list[Result]:
        """One wave, which counts as ``share`` of the progress that is left."""
        problem, left = self.problem, self._left
        unit = screen_unit(problem, float(penalties.min()))

        def screen(part: int) -> None:
            screen_part(problem, part, unit)

        if self.plan.method == "combss" and not serves(problem.parts[0]["unit"], unit):
            self.job.each(screen, range(len(problem.parts)))
        capped = np.minimum(penalties, PENALTY_CAP)

        def fraction(done: float) -> float:
            return 1 - left * (1 - share * done)

        if len(penalties) >= prange.LEAST_FITS:
            outcomes = prange.over_penalties(self.plan, problem, capped, self.job, fraction)
        else:
            self._fit_finest(capped)
            outcomes = self.job.spread(self._fit_one, capped.tolist(), fraction)
        self._left *= 1 - share
        results = (
            build_result(
                self.source,
                dataclasses.replace(self.plan, value=penalty),
                Choice(segments, penalty, problem.noise.sigma, 0.0),
                problem.signal.origin,
                descent,
                t,
            )
            for penalty, (segments, descent, t) in zip(penalties.tolist(), outcomes, strict=True)
        )
        return [self._net.restored(result) for result in results]

    def explore(self) -> list[Result]:
        """Each distinct segmentation around the automatic one, most changes first."""
        automatic = dataclasses.replace(self.plan, method="combss", rule="auto", options=None)
        automatic = dataclasses.replace(automatic, robust=False, period=False, drift=False)
        centre = solve(self.source, automatic, Job(threads=self.job.threads))[0]
        sizes, means = centre._table["weight"], centre._table["mean"]
        # No change can gain more than the RSS that there is without any.
        top = 1.01 * (centre.rss + float(sizes @ (means - np.average(means, weights=sizes)) ** 2))
        if self.plan.method == "original":
            low = max(min(centre.penalty, top) / 20, top * 1e-9)
            some = np.geomspace(low, top, N_PENALTIES) if top else [1 + sizes @ centre.means**2]
            grid = self.fit(np.array(some), share=0.99)
            return list({result.changepoints.tobytes(): result for result in grid}.values())
        return distinct_around(centre, top, self.fit) or [self._net.restored(centre)]
