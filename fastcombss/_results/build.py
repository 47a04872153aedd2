"""From what the kernels found to a Result."""

import dataclasses
import functools
import warnings
from collections.abc import Sequence

import numpy as np

from .._input.dates import warn_if_unordered
from .._input.options import Plan
from .._input.source import OWNED, Source, filled_in
from .._noise.allowance import Allowance
from .._noise.long.joining import Finding
from .._noise.merging import ROUNDING, Merit, beyond_rounding, merged
from ..kernels.batch import Outcome
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.methods.problem import NO_DESCENT
from ..kernels.rules.choice import Choice
from .result import Result
from .segmentation import frozen


@functools.cache
def _sought(spikes: bool, drift: bool) -> Allowance:
    return Allowance(sought_spikes=spikes, sought_drift=drift)


def _note_what_is_sought(source: Source, plan: Plan) -> Allowance:
    """The allowance of a plain fit. For what is not sought, the hints need an excerpt kept."""
    if plan.robust is False or plan.drift is False:
        source.keep_excerpt()
    return _sought(plan.robust is not False, plan.drift is not False)


def build_result(
    source: Source, plan: Plan, choice: Choice, origin: float, descent: Table, t: Floats
) -> Result:
    """Put a choice in the caller's terms. ``descent`` and ``t`` are those of its Problem."""
    table, descended = choice.segments, len(descent) > 0
    return Result(
        changepoints=frozen(source.positions(table["stop"][:-1])),
        means=frozen(table["mean"] + (origin + source.offset)),
        penalty=plan.value if plan.rule == "penalty" else float(choice.penalty),
        sigma=plan.sigma or float(choice.sigma),
        correlation=float(choice.correlation),
        method=plan.method,
        rule=plan.rule,
        t=frozen(t) if descended else None,
        n_steps=descent["n_steps"].item() if descended else None,
        converged=descent["converged"].item() if descended else None,
        _source=source,
        _table=table,
        _origin=float(origin),
        _known_sigma=plan.sigma is not None,
        _allowance=_note_what_is_sought(source, plan),
    )


def build_results(
    sources: Sequence[Source], plan: Plan, rows: Table, segments: Table, outcomes: Sequence[Outcome]
) -> list[Result]:
    """``build_result`` for each ROW of a batch, with its arithmetic done once for all."""
    stops = np.cumsum(rows["n_segments"]).tolist()
    figures = rows[["penalty", "sigma", "correlation", "origin"]].tolist()
    changes = frozen(segments["stop"].copy())
    means = frozen(segments["mean"] + np.repeat(rows["origin"], rows["n_segments"]))
    results: list[Result] = []
    start, fixed = 0, plan.rule == "penalty"
    for k, (source, stop, (penalty, sigma, correlation, origin)) in enumerate(
        zip(sources, stops, figures, strict=True)
    ):
        table = segments[start:stop]
        if k == 0 or outcomes or len(source.holes) or source.offset or len(source.values) > OWNED:
            _, descent, t = outcomes[k] if outcomes else (table, NO_DESCENT, np.empty(0))
            choice = Choice(table, penalty, sigma, correlation)
            results.append(build_result(source, plan, choice, origin, descent, t))
        else:
            fields = vars(results[0]).copy()
            fields["changepoints"], fields["means"] = changes[start : stop - 1], means[start:stop]
            fields["penalty"], fields["sigma"] = (
                plan.value if fixed else penalty,
                plan.sigma or sigma,
            )
            fields["correlation"], fields["_origin"] = correlation, origin
            fields["_source"], fields["_table"] = source, table
            results.append(filled_in(Result, fields))
        start = stop
    return results


def _is_within_rounding(result: Result) -> bool:
    """Whether the noise is so small that rounding error could pass for a change."""
    return bool(result.sigma <= ROUNDING[4] * abs(result.means.item(0)))


def needs_finishing(result: Result, plan: Plan) -> bool:
    """Whether rounding error or ``min_jump`` could still change a credible plain result."""
    return plan.min_jump is not None or _is_within_rounding(result)


def result_of_finding(source: Source, plan: Plan, finding: Finding) -> Result:
    """Put what a survey found in the caller's terms."""
    outliers = finding.outliers
    holes = np.sort(np.concatenate([source.holes, outliers])) if len(source.holes) else outliers
    marked = dataclasses.replace(source, holes=holes, outliers=outliers)
    sought, choice = _note_what_is_sought(marked, plan), finding.choice
    return Result(
        changepoints=frozen(finding.changepoints),
        means=frozen(choice.segments["mean"] + source.offset),
        penalty=float(choice.penalty),
        sigma=plan.sigma or float(choice.sigma),
        correlation=float(choice.correlation),
        method=plan.method,
        rule=plan.rule,
        t=None,
        n_steps=None,
        converged=None,
        _source=marked,
        _table=choice.segments,
        _origin=0.0,
        _known_sigma=plan.sigma is not None,
        _allowance=dataclasses.replace(
            finding.allowance, sought_spikes=sought.sought_spikes, sought_drift=sought.sought_drift
        ),
    )


def _keeping(result: Result, merit: Merit) -> Result:
    table, kept = merged(result._table, merit)
    if len(kept) == result.n_changes:
        return result
    means = frozen(table["mean"] + (result._origin + result._source.offset))
    changepoints = frozen(result.changepoints[kept])
    return dataclasses.replace(result, changepoints=changepoints, means=means, _table=table)


def without_small_changes(result: Result, plan: Plan) -> Result:
    """Merge the segments that only rounding error, or less than ``min_jump``, keeps apart."""
    if not result.n_changes:
        return result
    dtype = result._source.values.dtype
    if plan.decides and _is_within_rounding(result) and dtype.kind == "f":
        result = _keeping(result, beyond_rounding(result._origin, 4 if dtype.itemsize == 4 else 8))
    if plan.min_jump is None:
        return result
    size, relative = plan.min_jump
    bases = result._allowance.drift_at(result.changepoints) + result._origin + result._source.offset

    def merit(table: Table, kept: Ints) -> Floats:
        needed = size * np.abs(table["mean"][:-1] + bases[kept]) if relative else np.array(size)
        jumps = np.abs(np.diff(table["mean"]))
        shares: Floats = np.divide(jumps, needed, out=np.ones(len(jumps)), where=jumps < needed)
        return shares

    return _keeping(result, merit)


def warn_about(
    results: Sequence[Result], plan: Plan, stacklevel: int = 3, *, ordered: bool = False
) -> None:
    """Warn of a count that was missed, and of dates out of order unless they are ``ordered``."""
    if not ordered:
        warn_if_unordered((result._source.labels for result in results), stacklevel)
    if plan.rule != "n_changes":
        return
    missed = [i for i, result in enumerate(results) if result.n_changes != plan.value]
    if missed:
        which = f"signals {str(missed)[1:-1]:.100}: " if len(results) > 1 else ""
        warnings.warn(
            f"{which}method='original' found no lambda that gives n_changes={plan.value:.0f}, and "
            f"returns the nearest count ({results[missed[0]].n_changes}); "
            "the default method always gives the number asked for",
            RuntimeWarning,
            stacklevel=stacklevel,
        )
