"""From what the kernels found to a Result."""

import dataclasses
import functools
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._default.long.joining import Finding
from .._input.adapters import is_dask
from .._input.options import Plan
from .._input.source import OWNED, Source, filled_in
from .._input.timing import warn_if_unordered
from .._models import FAMILIES
from .._models.family import Columns
from .._noise.allowance import Allowance
from .._noise.merging import ROUNDING
from .._panel.panel import Panel
from ..kernels.batch import Outcome
from ..kernels.generic.stages import Fit, Stages
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.methods.problem import NO_DESCENT
from ..kernels.models.interface import COUNT
from ..kernels.models.mean import SEGMENT
from ..kernels.rules.choice import Choice
from .panel_inference import differences
from .part import Part
from .result import Result
from .segmentation import frozen


@functools.cache
def _sought(spikes: bool, drift: bool, levels: bool, min_size: int, counts: bool) -> Allowance:
    near_misses = None if counts else 0
    return Allowance(
        spikes, drift, sought_levels=levels, near_misses=near_misses, min_size=min_size
    )


def _note_what_is_sought(source: Source, plan: Plan) -> Allowance:
    """The allowance of a plain fit. The hints need an excerpt kept."""
    source.keep_excerpt()
    counts = (
        plan.has_odds
        and not plan.min_jump
        and len(source.values) <= OWNED
        and not is_dask(source.values)
    )
    return _sought(
        plan.robust is not False,
        plan.drift is not False,
        plan.decides and plan.levels is None,
        plan.min_size,
        counts,
    )


def _result(
    source: Source, plan: Plan, choice: Choice, changes: Ints, origin: float = 0.0, **rest: Any
) -> Result:
    """``rest`` holds any other fields."""
    fields: dict[str, Any] = {
        "changepoints": frozen(changes),
        "means": frozen(choice.segments["mean"] + (origin + source.offset)),
        "penalty": plan.value if plan.rule == "penalty" else float(choice.penalty),
        "sigma": plan.sigma or float(choice.sigma),
        "correlation": float(choice.correlation),
        "method": plan.method,
        "rule": plan.rule,
        **dict.fromkeys(("t", "n_steps", "converged")),
        "_source": source,
        "_table": choice.segments,
        "_origin": float(origin),
        "_known_sigma": plan.sigma is not None,
    }
    return Result(**fields | rest)


def build_result(
    source: Source, plan: Plan, choice: Choice, origin: float, descent: Table, t: Floats
) -> Result:
    """Put a choice in the caller's terms. ``descent`` and ``t`` are those of its Problem."""
    rest: dict[str, Any] = {"_allowance": _note_what_is_sought(source, plan)}
    if len(descent):
        rest |= {"t": frozen(t)} | {name: descent[name].item() for name in ("n_steps", "converged")}
    changes = source.positions(choice.segments["stop"][:-1])
    return _result(source, plan, choice, changes, origin, **rest)


def build_results(
    sources: Sequence[Source], plan: Plan, rows: Table, segments: Table, outcomes: Sequence[Outcome]
) -> list[Result]:
    """``build_result`` for each ROW of a batch, with its arithmetic done once for all."""
    stops = np.cumsum(rows["n_segments"]).tolist()
    figures = [rows[name].tolist() for name in ("penalty", "sigma", "correlation", "origin")]
    changes = frozen(segments["stop"].copy())
    means = frozen(segments["mean"] + np.repeat(rows["origin"], rows["n_segments"]))
    results: list[Result] = []
    start, fixed, shared = 0, plan.rule == "penalty", dict[str, Any]()
    for k, (source, stop, penalty, sigma, correlation, origin) in enumerate(
        zip(sources, stops, *figures, strict=True)
    ):
        table = segments[start:stop]
        if k == 0 or outcomes or len(source.holes) or source.offset or len(source.values) > OWNED:
            _, descent, t = outcomes[k] if outcomes else (table, NO_DESCENT, np.empty(0))
            choice = Choice(table, penalty, sigma, correlation)
            results.append(build_result(source, plan, choice, origin, descent, t))
            shared = vars(results[0])
        else:
            fields = shared.copy()
            fields["changepoints"], fields["means"] = changes[start : stop - 1], means[start:stop]
            fields["penalty"] = plan.value if fixed else penalty
            fields["sigma"] = plan.sigma or sigma
            fields["correlation"], fields["_origin"] = correlation, origin
            fields["_source"], fields["_table"] = source, table
            results.append(filled_in(Result, fields))
        start = stop
    return results


def need_finishing(results: Sequence[Result], plan: Plan) -> Table:
    """Whether ``reported`` could still change each plain result that stands."""
    sigmas = np.array([result.sigma for result in results])
    levels = np.array([result.means.item(0) for result in results])
    asked = plan.min_jump is not None or plan.min_probability is not None
    long = np.array([plan.has_odds and result.n > OWNED for result in results])
    needed: Table = (sigmas <= ROUNDING[4] * np.abs(levels)) | asked | long
    return needed


def result_of_finding(source: Source, plan: Plan, finding: Finding) -> Result:
    """Put what a survey found in the caller's terms."""
    outliers = finding.outliers
    holes = np.sort(np.concatenate([source.holes, outliers])) if len(source.holes) else outliers
    if len(source.outliers):  # those of a short signal have been left out beforehand
        outliers = np.union1d(source.outliers, outliers)
    marked = dataclasses.replace(source, holes=holes, outliers=outliers)
    sought = _note_what_is_sought(marked, plan)
    allowance = finding.allowance.but(
        sought_spikes=sought.sought_spikes,
        sought_drift=sought.sought_drift,
        sought_levels=sought.sought_levels,
    )
    return _result(
        marked,
        plan,
        finding.choice,
        finding.changepoints,
        _allowance=allowance,
        _odds=frozen(finding.odds),
    )


class Fitted(NamedTuple):
    """A fit of some stages to a panel, and the figures behind it."""

    panel: Panel
    stages: Stages
    fit: Fit
    penalty: float
    correlation: float = 0.0
    shared: bool = False


def parts_of(panel: Panel, parameters: list[Columns], model: str) -> list[Part]:
    """One for each channel."""
    return [
        Part(model, f.source, f.channel.allowance, own, panel.times, f.constant, f.channel.sigma)
        for f, own in zip(panel.families, parameters, strict=True)
    ]


def count_rss(part: Part, edges: Ints) -> Floats:
    """That of the counts themselves, where the kernels saw them over their exposures."""
    rss = np.zeros(len(edges) - 1)
    for start, values, weights in part.source.pieces():
        places = start + np.flatnonzero(weights)
        misses = values[places - start] - part.fitted_at(edges[1:-1], places)
        terms = weights[places - start] * misses**2
        rss += np.bincount(np.searchsorted(edges[1:-1], places, side="right"), terms, len(rss))
    return rss


def result_of_panel(fitted: Fitted, names: tuple[Any, ...] | None, plan: Plan) -> Result:
    """Put a fit of the generic stages in the caller's terms."""
    panel, stages, fit, penalty, correlation, shared = fitted
    parameters, kind, gains = panel.parameters(fit, stages), panel.setting.kind, None
    parts = parts_of(panel, parameters, plan.model)
    if names:
        noise = panel.residuals(parameters, fit.edges)
        gains, units = differences(panel, noise, fit.edges)[1], noise.variances * noise.inflations
        parts = [part._replace(unit=unit) for part, unit in zip(parts, units.tolist(), strict=True)]
    for part in parts:
        part.source.keep_excerpt()
        if kind.multiplies and part.allowance.has_baseline:
            part.columns["rss"] = count_rss(part, fit.edges)
    choice = Choice(fit.segments.rows[:, COUNT], penalty, 0.0, correlation)
    rest = {"_names": names, "_minimum": fit.cost, "_gains": gains, "_shared": shared}
    return result_of_parts(parts, fit.edges[1:-1], choice, plan, **rest)


def result_of_parts(
    parts: list[Part], changes: Ints, choice: Choice, plan: Plan, **rest: Any
) -> Result:
    """The choice has the number of points in each segment, and ``rest`` any other fields."""
    table, own = np.zeros(len(changes) + 1, SEGMENT), [part.columns for part in parts]
    table["stop"], table["weight"] = np.cumsum(choice.segments), choice.segments
    table["rss"], counts = sum(each["rss"] for each in own), [each["count"] for each in own]
    freedom = max(np.sum(counts) - FAMILIES[plan.model].freedom * np.count_nonzero(counts), 1)
    means = np.transpose([part.columns["mean"] + part.source.offset for part in parts])
    rest["means"] = frozen(means if len(parts) > 1 else means[:, 0])
    rest["penalty"] = float(choice.penalty)
    rest |= {"_allowance": parts[0].allowance, "_stored_parts": tuple(parts)}
    choice = choice._replace(segments=table, sigma=np.sqrt(table["rss"].sum() / freedom))
    return _result(parts[0].source, plan, choice, changes, **rest)


def warn_about(
    results: Sequence[Any], plan: Plan, stacklevel: int = 3, *, ordered: bool = False
) -> None:
    """Warn of a count that was missed, and of dates out of order unless they are ``ordered``."""
    if not ordered:
        warn_if_unordered((result._source for result in results if result), stacklevel)
    if plan.rule != "n_changes":
        return
    missed = [i for i, result in enumerate(results) if result and result.n_changes != plan.value]
    if missed:
        which = f"signals {str(missed)[1:-1]:.100}: " if len(results) > 1 else ""
        warnings.warn(
            f"{which}method='original' found no lambda that gives n_changes={plan.value:.0f}, and "
            f"returns the nearest count ({results[missed[0]].n_changes}); "
            "the default method always gives the number asked for",
            RuntimeWarning,
            stacklevel=stacklevel,
        )
