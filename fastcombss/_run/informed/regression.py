"""The coefficients of covariates, beside segments, seasons, drift and correlated noise."""

import dataclasses
from typing import NamedTuple

import numpy as np

from ..._input.covariates import Design
from ..._input.source import Source
from ..._models import FAMILIES
from ..._noise.drift import LOWEST_KNOWN, Fitter
from ..._noise.seasons.fold import Fold
from ..._noise.series import (
    Series,
    about_means,
    by_point,
    lag_one,
    lengths,
    moves_in,
    pooled,
    quantile,
)
from ..._results.part import Part
from ...kernels.machine.arrays import Floats, Ints
from ..generic.wandering import among

#: The first guess compares the points within blocks of so many, which few changes fall in.
BLOCK, COUNTS_BLOCK, FIRST_ROUNDS = 3, 8, 6
#: There a point counts less from this many typical residuals on.
WILD = 3.0
#: A covariate has no coefficient if the rest of the fit leaves under this share of its variance.
HIDDEN = 1e-10
#: A leap is so many usual moves, and is rare if a covariate makes at most RARE.
LEAP, RARE = 12.0, 3
#: One step changes the logarithm of no rate by more than this.
LONGEST_STEP = 2.0


class Estimate(NamedTuple):
    """An item for each covariate."""

    values: Floats
    errors: Floats


def less_effect(source: Source, effect: Floats, multiplies: bool) -> Source:
    """The signal without it. Counts are divided by their exposures, which become their weights."""
    if not multiplies:
        return dataclasses.replace(source, values=source.values - effect)
    exposures = np.exp(np.clip(effect, -40, 40))
    weights = exposures if source.weights is None else source.weights * exposures
    return dataclasses.replace(source, values=source.values / exposures, weights=weights)


def _solved(gram: Floats, right: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The solution and the diagonal of the inverse, which are 0 and inf for a hidden column."""
    scales = np.sqrt(sizes) + 1e-150
    roots, axes = np.linalg.eigh(gram / scales / scales[:, None])
    inverse = axes / np.where(roots > HIDDEN, roots, np.inf) @ axes.T / scales / scales[:, None]
    hidden = (axes[:, roots <= HIDDEN] ** 2).sum(axis=1) > 0.01
    return inverse @ right, np.where(hidden, np.inf, inverse.diagonal())


def _centred(columns: Floats, weights: Floats, stops: Ints) -> Floats:
    """Each row less the weighted mean of its segment."""
    starts = stops - lengths(stops)
    sums = np.add.reduceat(columns * weights[:, None], starts)
    return columns - (sums / np.add.reduceat(weights, starts)[:, None]).repeat(lengths(stops), 0)


def _bounded(step: Floats, x: Floats, multiplies: bool) -> Floats:
    return step / max(float(np.abs(x @ step).max()) / LONGEST_STEP, 1.0) if multiplies else step


def first_guess(source: Source, design: Design, multiplies: bool) -> Floats:
    """From neighbouring points alone, so that no step and no drift passes for an effect."""
    places, y, given = source.observed(0, len(source.values))
    x, found = design.matrix[places], np.zeros(len(design.names))
    given = np.ones(len(y)) if given is None else given
    stops = np.arange(len(y), 0, -(COUNTS_BLOCK if multiplies else BLOCK))[::-1]
    for turn in range(FIRST_ROUNDS if len(y) else 0):
        weights, rest = given, y - x @ found
        if multiplies:
            exposures = np.exp(x @ found)
            rates = pooled(Series(y / exposures, given * exposures, places), stops)["mean"]
            means = by_point(rates, stops) * exposures + 1e-100
            weights, rest = given * means, y / means
        both = _centred(np.column_stack([rest, x]), weights, stops)
        sizes = np.abs(both[:, 0]) * np.sqrt(weights)
        limit = WILD * quantile(sizes, 0.7) + 1e-150
        weighted = (
            both[:, 1:].T * weights * (limit / np.maximum(sizes, limit) if turn else 1.0) ** 2
        )
        step = _solved(weighted @ both[:, 1:], weighted @ both[:, 0], weights @ x**2)[0]
        found += _bounded(step, x, multiplies)
    return found


def _about_segments(column: Series, stops: Ints, slopes: bool) -> Floats:
    """A column less a level, or a line, in each segment."""
    rest = about_means(column, stops)
    if not slopes:
        return rest
    times = about_means(column._replace(values=1.0 * column.positions), stops)
    cross, square = (pooled(column._replace(values=times * own), stops) for own in (rest, times))
    return rest - by_point(cross["mean"] / (square["mean"] + 1e-300), stops) * times


def _smoothed_away(column: Series, part: Part, stops: Ints) -> Floats:
    """What is left of a column beside segments, and beside a drift like the signal's."""
    if part.allowance.drift is None:
        return _about_segments(column, stops, FAMILIES[part.model].slopes)
    fitter = Fitter(column, 1e-300)
    fitter.solve(stops[:-1], max(part.allowance.rate, LOWEST_KNOWN) * fitter.typical_rate)
    return fitter.residuals


def _unexplained(column: Series, part: Part, stops: Ints) -> Floats:
    """The same beside seasons like the signal's too."""
    for season in max(part.allowance.seasons, key=len, default=()):
        level = column._replace(values=about_means(column, stops))
        column = column.less(Fold(level, season.period, season.dial).season.at(column.positions))
    return _smoothed_away(column, part, stops)


def leaps_in(design: Design) -> Ints:
    """The rows where a covariate that always moves makes a rare leap, which could hide a step."""
    rows = np.delete(np.arange(len(design.matrix)), design.missing)
    moves = np.abs(np.diff(design.matrix[rows], axis=0))
    usual = np.median(moves, axis=0)
    leaps = (moves > LEAP * usual) & (usual > 0)
    return rows[1:][leaps[:, leaps.sum(axis=0) <= RARE].any(axis=1)]


def _working(part: Part, changes: Ints) -> tuple[Series, Floats]:
    """The residuals and their weights, on the scale where an effect adds; and the segments."""
    places, y, given = part.source.observed(0, len(part.source.values))
    fitted, levels = part.fitted_at(changes, places), part.levels_at(changes, places)
    rest, weights = y + part.source.offset - fitted, np.ones(len(y)) if given is None else given
    if FAMILIES[part.model].multiplies:
        fitted, levels = (np.maximum(own, 1e-9 * own.max() + 1e-100) for own in (fitted, levels))
        rest, weights, levels = rest / fitted, weights * fitted, np.log(levels)
    elif "sd" in part.columns:
        variances = part.columns["sd"][np.searchsorted(changes, places, side="right")] ** 2
        weights = weights / np.fmax(variances, 0.01 * np.nanmedian(variances) + 1e-200)
    return Series(rest, weights / weights.mean(), places), levels


def improved(part: Part, changes: Ints, trusted: Ints, design: Design, values: Floats) -> Estimate:
    """A step of generalised least squares, from a fit to the signal less the effect of these.

    In place of its changes, the ``trusted`` ones are allowed for.
    """
    kind, n, axis = FAMILIES[part.model], part.source.n_observed, part.source.axis
    if (freedom := n - len(values) - (len(changes) + 1) * kind.freedom) < 1:
        return Estimate(values, np.full(len(values), np.inf))
    rest, levels = _working(part, changes)
    places, drifts, x = (
        rest.positions,
        part.allowance.drift is not None,
        design.matrix[rest.positions],
    )
    stops = np.append(among(places, trusted), n)
    rest, roots = rest.on(axis.clock if axis else None), np.reshape(rest.roots, (-1, 1))
    each = (_unexplained(rest._replace(values=own.copy()), part, stops) for own in x.T)
    y = _smoothed_away(rest.less(-levels - part.allowance.drift_at(places)), part, stops)
    left, walked = np.column_stack([y, *each]) * roots, 0.0
    if drifts:  # the smoother is no projection, so it counts once
        sums, moves = (x * roots).T @ left, moves_in(part.allowance.drift_at(places))
        walked = n * moves.var() / max(part.allowance.rate, LOWEST_KNOWN)
    else:
        left[1:] -= lag_one(left[:, 0]) * left[:-1]  # this whitens AR(1) noise
        sums = left[:, 1:].T @ left
    step, shares = _solved(
        (sums[:, 1:] + sums[:, 1:].T) / 2, sums[:, 0], ((x * roots) ** 2).sum(axis=0)
    )
    variance = (left[:, 0] @ left[:, 0] + walked) / freedom + 1e-300
    return Estimate(
        values + _bounded(step, x, kind.multiplies), np.sqrt(shares) * np.sqrt(variance)
    )
