"""Channels in a Dask array: workers fit windows, and the client fits the means of their pieces."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np

from ..._input.channels import as_frame, checked_channels
from ..._input.options import Plan
from ..._input.source import Source
from ..._noise.allowance import Allowance
from ..._noise.seasons.profile import Season
from ..._results.build import result_of_parts
from ..._results.part import Part
from ..._results.result import Result
from ..._support.checks import blaming
from ..._support.extras import require
from ..._support.threads import Job
from ...kernels.generic.stages import union
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.rules.choice import Choice
from ..dask_worker import refuse_offset
from .run import Run

#: Up to this many values are simply loaded. Of more, a worker fits about so many at a time.
LOADED, MOST_ROWS, MARGIN = 1 << 21, 1 << 17, 4096
#: Segments are cut into pieces at every GRID positions, and a drift is kept at every STRIDE.
GRID, STRIDE = 1024, 64


class _Report(NamedTuple):
    """The core of a window. Its means are net of a drift that starts from 0."""

    edges: Ints  #: of its pieces
    changes: Ints
    counts: Floats
    pieces: Floats  #: the weights and the means, each with a column for each channel
    rss: Floats
    parts: tuple[Part, ...]  #: with the missing values, outliers, seasons and drift of the core
    figures: tuple[float, float, bool]  #: the penalty, the correlation, and whether noise is shared


def _core(part: Part, low: int, high: int, offset: int) -> Part:
    """What was allowed for in ``low:high``, for a window that begins at ``offset``."""
    source, found = part.source, part.allowance
    refuse_offset(source.offset)
    spikes = source.outliers[slice(*np.searchsorted(source.outliers, [low, high]))]
    n_missing = int(np.diff(np.searchsorted(source.holes, [low, high]))[0]) - len(spikes)
    seasons = tuple(
        Season(period, np.roll(profile, round(offset % period / period * len(profile))))
        for period, profile in (found.seasons[0] if found.seasons else ())
    )
    drift = found.drift_at(
        np.append(np.arange(low, high, STRIDE), min(high, len(source.values) - 1))
    )
    return part._replace(
        source=Source(None, n_missing=n_missing, outliers=spikes + offset),
        allowance=dataclasses.replace(found, seasons=(seasons,), drift=drift - drift[0]),
    )


def _read(values: Any, names: list[Any], plan: Plan, offset: int, core: range) -> _Report | None:
    low, high = core.start - offset, core.stop - offset
    if np.isnan(np.ma.filled(values[low:high].astype(float), np.nan)).all():
        return None
    with blaming(f"counted from position {offset}"):
        sources = checked_channels(as_frame(values)._replace(names=names), None, 1)
    found = (run := Run(sources, tuple(names), plan, Job(threads=1))).carry_out()
    changes = found.changepoints[slice(*np.searchsorted(found.changepoints, [low, high]))]
    edges = union(changes, np.arange(low, high, GRID), np.array([high]))
    fit = (stages := run.panel.stages()).measure(edges)
    own, counts = run.panel.parameters(fit, stages), fit.segments.rows[:, 0]
    pieces = np.array([np.transpose([each[name] for each in own]) for name in ("count", "mean")])
    pieces[1] += [part.allowance.drift_at(np.array([low]))[0] for part in found._parts]
    parts = tuple(_core(part, low, high, offset) for part in found._parts)
    rss, figures = (
        sum(each["rss"] for each in own),
        (found.penalty, found.correlation, found._shared),
    )
    return _Report(edges + offset, changes + offset, counts, pieces, rss, parts, figures)  # type: ignore[arg-type]


def _joined(k: int, column: Any, reports: list[_Report], size: int) -> Part:
    """Channel k. Each window's drift runs on from the one before, and its pieces move to match."""
    parts, n = [report.parts[k] for report in reports], len(column)
    seasons, drift = list[Any]([()] * -(-n // size)), np.zeros(n // STRIDE + 2)
    for report, (_, _, found, *_) in zip(reports, parts, strict=True):
        seasons[report.edges[0] // size], first = found.seasons[0], report.edges[0] // STRIDE
        drift[first + 1 :][: len(found.drift) - 1] = np.diff(found.drift)  # type: ignore[arg-type, type-var]
    np.cumsum(drift, out=drift)
    for report in reports:
        report.pieces[1, :, k] -= drift[report.edges[0] // STRIDE]
    richest = max(parts, key=lambda part: (len(part.allowance.periods), part.allowance.rate))
    allowance: Allowance = dataclasses.replace(
        richest.allowance,
        seasons=tuple(seasons) * any(seasons),
        window=size,
        stride=STRIDE,
        ramps=None,
        drift=drift if drift.any() else None,
        step=max(p.allowance.step or 0 for p in parts) or None,
    )
    n_missing = n - sum(r.edges[-1] - r.edges[0] - r.parts[k].source.n_missing for r in reports)
    outliers = np.concatenate([part.source.outliers for part in parts])
    source, unit = (
        Source(column, n_missing=int(n_missing), outliers=outliers),
        np.median([p.unit for p in parts]),
    )
    return richest._replace(source=source, allowance=allowance, unit=float(unit))


def solve_channels(array: Any, names: list[Any], labels: Any, plan: Plan, job: Job) -> Result:
    """For a 2-D array with too many values to load."""
    dask, (n, d) = require("dask", "dask", "a Dask array"), array.shape
    margin = max(MARGIN, 2 * plan.min_size)
    size = max(min(LOADED // d, MOST_ROWS), 4 * margin) // STRIDE * STRIDE
    own, tasks = dataclasses.replace(plan, min_jump=None), []
    for start in range(0, n, size):
        first, stop = max(min(start - margin, n - size), 0), min(start + size, n)
        read = functools.partial(
            _read, names=names, plan=own, offset=first, core=range(start, stop)
        )
        tasks.append(dask.delayed(read, pure=False)(array[first : stop + margin]))
    if not (reports := [report for report in dask.compute(*tasks) if report]):
        raise ValueError("all the values of y are missing: it needs at least one")
    parts = [_joined(k, array[:, k], reports, size) for k in range(d)]
    starts, changes, counts, rss = (
        np.concatenate(each)
        for each in zip(*((r.edges[:-1], r.changes, r.counts, r.rss) for r in reports), strict=True)
    )
    weights, means = np.concatenate([report.pieces for report in reports], axis=1)
    # Among the pieces, a change shows that was too weak for any window.
    plain = dataclasses.replace(plan, min_size=1, robust=False, period=False, drift=False)
    sources = checked_channels(as_frame(means)._replace(names=names), weights, 1)
    run = Run(sources, tuple(names), plain, job)
    rows = run.carry_out()._edges
    if plan.rule == "auto":
        rows = union(rows, np.searchsorted(starts, changes))
    rows = np.delete(
        rows,
        np.maximum(np.flatnonzero(np.diff(np.cumsum([0, *counts])[rows]) < plan.min_size), 1)[
            : len(rows) - 2
        ],
    )
    fit = run.clear(stages := run.panel.stages(), rows)
    for k, columns in enumerate(run.panel.parameters(fit, stages)):
        columns["rss"] += np.add.reduceat(rss, fit.edges[:-1]) / d
        parts[k] = parts[k]._replace(columns=columns | {"count": np.nan_to_num(columns["weight"])})
    parts[0] = parts[0]._replace(source=dataclasses.replace(parts[0].source, labels=labels))
    penalty, correlation, shared = np.median([report.figures for report in reports], axis=0)
    gains = np.transpose([part.columns["gain"][:-1] / max(part.unit, 1e-200) for part in parts])
    choice = Choice(np.add.reduceat(counts, fit.edges[:-1]), penalty, 0.0, correlation)
    return result_of_parts(
        parts,
        starts[fit.edges[1:-1]],
        choice,
        plan,
        _names=tuple(names),
        _gains=gains,
        _shared=bool(shared),
    )
