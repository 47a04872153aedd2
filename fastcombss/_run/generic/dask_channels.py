"""Channels in a Dask array: workers fit windows, and the client fits the means of their pieces."""

import dataclasses
import functools
from typing import Any, NamedTuple, cast

import numpy as np

from ..._input.axis import Axis
from ..._input.channels import Frame, as_frame, checked_channels
from ..._input.options import Plan
from ..._input.source import Source
from ..._results.build import result_of_parts
from ..._results.part import Part
from ..._results.result import Result
from ..._support.checks import blaming
from ..._support.extras import require
from ..._support.threads import Job
from ...kernels.generic.stages import union
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.models.interface import COUNT
from ...kernels.rules.choice import Choice
from ..dask_worker import refuse_offset
from .run import Detection, large_enough

#: Up to this many values are simply loaded. Of more, a worker fits about so many at a time.
LOADED = 1 << 21
#: A window's core has at most this many rows, and it reads this many more on each side.
LONGEST_CORE, CORE_MARGIN = 1 << 17, 4096
#: Segments are cut into pieces at every PIECE_ROWS positions, and a drift is kept at every STRIDE.
PIECE_ROWS, STRIDE = 1024, 64


class _Report(NamedTuple):
    """What a worker finds in the core of its window. Positions are those of the whole signal."""

    edges: Ints  #: of its pieces
    changes: Ints
    counts: Floats  #: of the points in each piece at which any channel is observed
    weights: Floats  #: with a row for each piece and a column for each channel
    means: Floats  #: likewise, and net of a drift that is 0 at the start of the core
    rss: Floats
    parts: list[Part]  #: with the missing values, outliers, seasons and drift of the core
    penalty: float
    correlation: float
    shared: bool


def _core_of(part: Part, low: int, high: int, offset: int) -> Part:
    """What was allowed for in ``low:high``, for a window that begins at ``offset``."""
    source, found = part.source, part.allowance
    refuse_offset(source.offset)
    spikes = source.outliers[(source.outliers >= low) & (source.outliers < high)]
    n_holes = int(np.count_nonzero((source.holes >= low) & (source.holes < high)))
    seasons = tuple(season.since(-offset) for season in (found.seasons[0] if found.seasons else ()))
    clock = None if found.clock is None else found.clock[low:high] + offset
    knots = np.append(np.arange(low, high, STRIDE), min(high, len(source.values) - 1))
    drift = found.drift_at(knots)
    return part._replace(
        source=Source(None, n_missing=n_holes - len(spikes), outliers=spikes + offset),
        allowance=dataclasses.replace(
            found, seasons=(seasons,), clock=clock, drift=drift - drift[0]
        ),
    )


def _read(
    values: Any, names: list[Any], plan: Plan, offset: int, core: range, axis: Axis | None
) -> _Report | None:
    """Fit the window that begins at ``offset``, unless nothing is observed in its core."""
    low, high = core.start - offset, core.stop - offset
    if np.isnan(np.ma.filled(values[low:high].astype(float), np.nan)).all():
        return None
    with blaming(f"counted from position {offset}"):
        sources = checked_channels(as_frame(values)._replace(names=names), None, 1)
    sources = [dataclasses.replace(source, time=axis) for source in sources]
    run = Detection(sources, tuple(names), plan, Job(threads=1))
    found = run.carry_out()
    changes = found.changepoints[(found.changepoints >= low) & (found.changepoints < high)]
    edges = union(changes, np.arange(low, high, PIECE_ROWS), np.array([high]))
    fit = (stages := run.panel.stages()).measure(edges)
    pieces = run.panel.parameters(fit, stages)
    drifted = [part.allowance.drift_at(edges[:1])[0] for part in found._parts]
    return _Report(
        edges + offset,
        changes + offset,
        fit.segments.rows[:, COUNT],
        np.transpose([own["count"] for own in pieces]),
        np.transpose([own["mean"] for own in pieces]) + drifted,
        np.sum([own["rss"] for own in pieces], axis=0),
        [_core_of(part, low, high, offset) for part in found._parts],
        found.penalty,
        found.correlation,
        found._shared,
    )


def _joined(k: int, column: Any, reports: list[_Report], size: int) -> Part:
    """Channel k. Each window's drift runs on from the one before, and its means move to match."""
    parts, n = [report.parts[k] for report in reports], len(column)
    seasons, drift = list[Any]([()] * -(-n // size)), np.zeros(n // STRIDE + 2)
    n_observed, clock = 0, None
    for report, part in zip(reports, parts, strict=True):
        start, stop = report.edges[[0, -1]].tolist()
        seasons[start // size] = part.allowance.seasons[0]
        moves = np.diff(cast(Floats, part.allowance.drift))
        drift[start // STRIDE + 1 :][: len(moves)] = moves
        if part.allowance.clock is not None:  # each window's seasons keep to its own
            clock = np.arange(float(n)) if clock is None else clock
            clock[start:stop] = part.allowance.clock
        n_observed += stop - start - part.source.n_missing
    np.cumsum(drift, out=drift)
    for report in reports:
        report.means[:, k] -= drift[report.edges[0] // STRIDE]
    # The periods and the rate that are reported are those of the window that shows most.
    richest = max(parts, key=lambda part: (len(part.allowance.periods), part.allowance.rate))
    allowance = dataclasses.replace(
        richest.allowance,
        seasons=tuple(seasons) if any(seasons) else (),
        window=size,
        clock=clock,
        stride=STRIDE,
        ramps=None,
        drift=drift if drift.any() else None,
        step=max(part.allowance.step or 0 for part in parts) or None,
    )
    outliers = np.concatenate([part.source.outliers for part in parts])
    source = Source(column, n_missing=n - n_observed, outliers=outliers)
    unit = float(np.median([part.unit for part in parts]))
    return richest._replace(source=source, allowance=allowance, unit=unit)


def _reports(
    array: Any, names: list[Any], axis: Axis | None, plan: Plan
) -> tuple[list[_Report], int]:
    """Those of the windows in which anything is observed, and the length of a core."""
    dask, (n, d) = require("dask", "dask", "a Dask array"), array.shape
    margin = max(CORE_MARGIN, 2 * plan.min_size)
    size = max(min(LOADED // d, LONGEST_CORE), 4 * margin) // STRIDE * STRIDE
    plan, tasks = dataclasses.replace(plan, min_jump=None), []
    for start in range(0, n, size):
        first, core = max(min(start - margin, n - size), 0), range(start, min(start + size, n))
        own = axis and axis.part(slice(first, core.stop + margin))
        read = functools.partial(_read, names=names, plan=plan, offset=first, core=core, axis=own)
        tasks.append(dask.delayed(read, pure=False)(array[first : core.stop + margin]))
    if not (reports := [report for report in dask.compute(*tasks) if report]):
        raise ValueError("all the values of y are missing: it needs at least one")
    return reports, size


def _long_enough(edges: Ints, counts: Floats, min_size: int) -> Ints:
    """These edges among the pieces, with each short segment joined to a neighbour."""
    ranks = np.cumsum([0, *counts])
    while len(edges) > 2 and len(short := np.flatnonzero(np.diff(ranks[edges]) < min_size)):
        edges = np.delete(edges, max(short[0], 1))
    return edges


def solve_channels(array: Any, names: list[Any], rows: Source, plan: Plan, job: Job) -> Result:
    """For a 2-D array with too many values to load. ``rows`` has its labels and times."""
    reports, size = _reports(array, names, rows.axis, plan)
    parts = [_joined(k, array[:, k], reports, size) for k in range(len(names))]
    first = dataclasses.replace(parts[0].source, labels=rows.labels, time=rows.time)
    parts[0] = parts[0]._replace(source=first)
    starts = np.concatenate([report.edges[:-1] for report in reports])
    changes, counts, weights, means, rss = (
        np.concatenate([getattr(report, name) for report in reports])
        for name in ("changes", "counts", "weights", "means", "rss")
    )
    # Among the pieces, a change shows that was too weak for any window.
    plain = dataclasses.replace(plan, min_size=1, robust=False, period=False, drift=False)
    sources = checked_channels(Frame(list(means.T), names), Frame(list(weights.T), names), 1)
    run = Detection(sources, tuple(names), plain, job)
    edges = run.carry_out()._edges
    if plan.rule == "auto":
        edges = union(edges, np.searchsorted(starts, changes))
    stages, edges = run.panel.stages(), _long_enough(edges, counts, plan.min_size)
    fit = large_enough(run.panel, stages, edges, plan)
    for k, columns in enumerate(run.panel.parameters(fit, stages)):
        columns["rss"] += np.add.reduceat(rss, fit.edges[:-1]) / len(names)
        parts[k] = parts[k]._replace(columns=columns | {"count": np.nan_to_num(columns["weight"])})
    figures = [(report.penalty, report.correlation, report.shared) for report in reports]
    penalty, correlation, shared = np.median(figures, axis=0)
    gains = np.transpose([part.columns["gain"][:-1] / max(part.unit, 1e-200) for part in parts])
    choice = Choice(np.add.reduceat(counts, fit.edges[:-1]), penalty, 0.0, correlation)
    rest = {"_names": tuple(names), "_gains": gains, "_shared": bool(shared)}
    return result_of_parts(parts, starts[fit.edges[1:-1]], choice, plan, **rest)
