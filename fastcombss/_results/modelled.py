"""The result of ``model="linear"``, ``"slope"``, ``"normal"`` or ``"poisson"``."""

import dataclasses
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._input.dates import Times
from .._input.options import Plan
from .._models.choice import FAMILIES, Chosen, noise_of
from .._models.family import Columns
from .._support.threads import Job
from ..kernels.generic.stages import Stages, Work
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models.mean import SEGMENT
from .hints import ending_hints
from .inference import OVERWRITTEN
from .plots.parts import Intervals
from .plots.signal import plot_model
from .result import Result
from .segmentation import frozen
from .significance import chances_of_gains

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WANDERS = (
    "The residuals wander, so the model fits badly and only large changes are reported. "
    "Try another model, or set penalty or n_changes."
)
#: That hint is given above this lag-1 correlation.
WANDERING = 0.9
PUBLIC = ("level", "slope", "sd", "rate")


def work_of(job: Job) -> Work:
    """A job as the generic stages see it."""
    return Work(job.control, job.each, job.check)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelResult(Result):
    """A `Result` whose segments have parameters of their own."""

    _model: str
    _columns: Columns
    _constant: float
    _minimum: float
    _times: Times

    @property
    def model(self) -> str:
        return self._model

    @property
    def _cost(self) -> float:
        return self._minimum

    def _fitted_at(self, positions: Ints) -> Floats:
        changes = self.changepoints
        if self._model == "slope":  # in a gap, the next line has already begun at its knot
            changes = self._source.positions(self._table["stop"][:-1] - 1) + 1
        rows = np.searchsorted(changes, positions, side="right")
        expected = FAMILIES[self._model].expected(self._columns, rows, self._times.at(positions))
        return expected + self._source.offset

    @property
    def fitted(self) -> Floats:
        return self._fitted_at(np.arange(self.n))

    @cached_property
    def hints(self) -> tuple[str, ...]:
        return (WANDERS,) * (self.correlation > WANDERING) + ending_hints(self)

    def _parameters(self) -> dict[str, Any]:
        own: dict[str, Any] = {k: self._columns[k].copy() for k in PUBLIC if k in self._columns}
        if self._times.unit != "point":
            own["slope_per"] = np.full(len(self.means), self._times.unit, object)
        return super()._parameters() | own

    def _printed(self) -> dict[str, Any]:
        table, shown = self.segments(), FAMILIES[self._model].shown
        first = {k: v for k, v in table.items() if k not in (*PUBLIC, "mean", "std", "slope_per")}
        return first | {name: table[name] for name in shown}

    def _sides(self) -> dict[str, Any]:
        table, sides = self._parameters(), dict[str, Any]()
        for name in (name for name in FAMILIES[self._model].shown if name not in ("level", "std")):
            sides |= {f"{name}_before": table[name][:-1], f"{name}_after": table[name][1:]}
        return sides

    def _magnitudes(self) -> Floats:
        """For lines, how far they part within the shorter one."""
        columns, before = self._columns, np.arange(self.n_changes)
        if "rise" not in columns:
            return np.hypot(np.diff(self.means), np.diff(columns.get("sd", 0 * self.means)))
        times, expected = self._times.at(self.changepoints), FAMILIES[self._model].expected
        jumps = expected(columns, before + 1, times) - expected(columns, before, times)
        shorter = np.minimum(columns["count"][1:], columns["count"][:-1])
        return np.hypot(jumps, np.diff(columns["rise"]) * shorter)

    def _heading(self) -> list[str]:
        title, how, *rest = super()._heading()
        per = f"; slopes per {self._times.unit}" if "slope" in self._columns else ""
        return [title, f"model {self._model}, {how}{per}", *rest]

    def _changes(self, level: float) -> dict[str, Any]:
        family, job = FAMILIES[self._model](self._source, self._constant), Job()
        size = family.default_size if self.rule == "auto" else family.least_size
        size = min(size, int(self._columns["count"].min()))
        stages = Stages(family.model, self._source.holes, size, work_of(job))
        fit = stages.measure(np.concatenate([[0], self.changepoints, [self.n]]))
        now = family.parameters(fit)
        if not all(np.allclose(now[k], self._columns[k], 1e-9, 0) for k in ("count", "mean")):
            raise ValueError(OVERWRITTEN)
        noise = noise_of(family, fit, self.sigma if self._known_sigma else None)
        unit = family.unit_for_errors(now, noise)
        first, gains = np.arange(self.n_changes), fit.segments.gains[:-1]

        def interval(level: float) -> tuple[Ints, Ints]:
            needed = np.minimum(gains + 2 * np.log1p(-level) * unit, gains * (1 - 1e-9))
            found = stages.search(fit, (first, first + 2), needed, 20 * unit, ranges=True)
            lower = np.where(found["lower"] > 0, found["lower"], self.changepoints)
            return np.minimum(lower, self.changepoints), np.maximum(
                found["upper"], self.changepoints
            )

        table = family.differences(fit, now, noise._replace(unit=unit))
        lower, upper = interval(level)
        if self._model == "linear":  # between lines that cross, the jump depends on the position
            at, usual = self._times.at, (lower, upper) if level == 0.95 else interval(0.95)
            reach = np.abs([at(end) - at(self.changepoints) for end in usual]).max(axis=0)
            table["std_error"] = np.hypot(table["std_error"], np.diff(now["rise"]) * reach / 2)
        shorter = np.minimum(now["count"][1:], now["count"][:-1])
        fair = gains * (1 - 1.5 * getattr(family.model, "bias", 0.0) / shorter)
        p_value = chances_of_gains(fair / unit, family.freedom, self._source.n_observed)
        ends = {"lower": lower, "upper": upper, "p_value": p_value}
        return {"position": self.changepoints.copy()} | table | ends

    def _plot(self, ax: "Axes | None", intervals: Intervals) -> "Axes":
        return plot_model(self, self._columns.get("sd"), ax, intervals)


def result_of_model(chosen: Chosen, plan: Plan) -> ModelResult:
    """Put a fit in the caller's terms."""
    family, fit = chosen.family, chosen.fit
    columns, source = family.parameters(fit), family.source
    table = np.zeros(fit.n_changes + 1, SEGMENT)
    table["stop"], table["weight"] = np.cumsum(columns["count"]), columns["count"]
    table["mean"], table["rss"] = columns["mean"], columns["rss"]
    freedom = max(source.n_observed - family.freedom * len(table), 1)
    return ModelResult(
        changepoints=frozen(fit.edges[1:-1]),
        means=frozen(columns["mean"] + source.offset),
        penalty=chosen.penalty,
        sigma=plan.sigma or float(np.sqrt(columns["rss"].sum() / freedom)),
        correlation=chosen.correlation,
        method=plan.method,
        rule=plan.rule,
        t=None,
        n_steps=None,
        converged=None,
        _source=source,
        _table=table,
        _origin=0.0,
        _known_sigma=plan.sigma is not None,
        _model=plan.model,
        _columns=columns,
        _constant=family.constant,
        _minimum=fit.cost,
        _times=family.times,
    )
