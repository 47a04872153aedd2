"""Each kernel and stage on its own."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastcombss as fc
from fastcombss._input.adapters import Column
from fastcombss._input.source import as_source
from fastcombss._support.threads import Job
from fastcombss.kernels.data.signal import new_reader
from fastcombss.kernels.methods import combss
from fastcombss.kernels.methods.problem import NO_DESCENT, PART, pose
from fastcombss.kernels.relaxation import thomas, woodbury
from fastcombss.kernels.selection.penalised import select
from fastcombss.kernels.stages.measure import measured
from fastcombss.kernels.stages.merge import merge
from fastcombss.kernels.stages.propose import Scope, Stretch
from fastcombss.kernels.stages.refine import LEAST_GAIN_SHARE, with_proposals
from fastcombss.kernels.statistics.noise import estimate_noise

STAGES = ("check", "noise", "screen", "merge", "select", "propose", "measure", "refit")
KERNELS = ("thomas", "woodbury", "gradient", "adam")
SPACINGS = (50, 1000, 100_000)
PENALTY = 25.0


def stage(name: str, spacing: int) -> Callable[[], object]:
    """One stage of the default method on one part, compiled and ready to call."""
    y = fc.datasets.random_steps(PART, PART // spacing)[0]
    source, job = as_source(Column(y), None, 1), Job()
    signal = source.signal(1, job)
    problem = pose(signal, estimate_noise(signal), False, NO_DESCENT)
    reader, unit = new_reader(signal, problem.blocks), combss.screen_unit(problem, PENALTY)
    combss.screen_part(problem, 0, unit)
    points = merge(reader, problem.mask)
    segments = select(signal, points, 0, PENALTY, True)
    scope = Scope(segments, 0, np.ones(len(segments), np.uint8), LEAST_GAIN_SHARE * PENALTY)
    calls: dict[str, Callable[[], object]] = {
        "check": partial(as_source, Column(y), None, 1),
        "noise": partial(estimate_noise, signal),
        "screen": partial(combss.screen_part, problem, 0, unit),
        "merge": partial(merge, reader, problem.mask),
        "select": partial(select, signal, points, 0, PENALTY, True),
        "propose": partial(with_proposals, reader, scope, Stretch(0, PART, 0.0, 0.0)),
        "measure": partial(measured, signal, problem.blocks, segments),
        "refit": partial(combss.fit_combss, problem, PENALTY),
    }
    call = calls[name]
    call()
    return lambda: (call(), source, job)  # the kernels read what these two own


def kernel(name: str) -> Callable[[], object]:
    """One float64 kernel on 1e5 points, compiled and ready to call."""
    y = fc.datasets.random_steps(100_000, 10)[0]
    t, a = np.full(len(y), 0.5), woodbury.anchored(len(y))
    slack, scale = np.empty(len(y)), np.empty(len(y))

    def solve_tridiagonal() -> None:
        thomas.factor(t, a, 4.0, slack, scale)
        thomas.substitute(a, slack, scale, y.copy())

    calls: dict[str, Callable[[], object]] = {
        "thomas": solve_tridiagonal,
        "woodbury": partial(fc.relaxation.solve, t, y),
        "gradient": partial(fc.relaxation.gradient, t, y, 0.01),
        "adam": partial(fc.relaxation.minimize, y, 0.01, options=fc.OriginalOptions(max_steps=5)),
    }
    calls[name]()
    return calls[name]


class Stages:
    params = (list(STAGES), list(SPACINGS))
    param_names = ("stage", "spacing")

    def setup(self, name: str, spacing: int) -> None:
        self.call = stage(name, spacing)

    def time_stage(self, name: str, spacing: int) -> None:
        self.call()


class Kernels:
    params = (list(KERNELS),)
    param_names = ("kernel",)

    def setup(self, name: str) -> None:
        self.call = kernel(name)

    def time_kernel(self, name: str) -> None:
        self.call()
