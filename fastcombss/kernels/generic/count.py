"""Exactly so many changes. This file is interpreted.

A search over penalties finds the best fit if any penalty gives that count. Otherwise a programme
with one layer for each change runs: on all boundaries, or on those near the two closest fits.
"""

import numpy as np

from ..machine.arrays import Ints
from .penalised import MOST_ROUNDS, TINY, candidates, fit_default, fit_exact
from .refine import proposals, settle
from .select import EXACT, Programme
from .stages import Fit, Stages, union

#: The k-th change is sought within this many changes of where the fit with too many has it.
BAND = 8


def layered(stages: Stages, ends: Ints, bands: tuple[Ints, Ints], penalty: float) -> Fit:
    """The best fit whose k-th edge is among ``ends``, from ``bands[0][k]`` to ``bands[1][k]``."""
    lows, highs = np.searchsorted(ends, bands[0]), np.searchsorted(ends, bands[1], side="right")
    entry, backs = np.append(0.0, np.full(len(ends) - 1, np.inf)), []
    carried = np.zeros((len(ends) * stages.is_tied, stages.width))
    for low, high in zip(lows[:-1], highs[1:], strict=True):
        own, size = slice(low, high), high - low
        best, back, out = np.full(size, np.inf), np.zeros(size, np.int64), 0 * carried[own]
        scales = np.full(size, EXACT, np.uint8)
        stages.run(Programme(ends[own], scales, penalty, entry[own], best, back, carried[own], out))
        entry[own], carried[own] = best, out
        backs.append(back.astype(np.int32))
    chosen = [len(ends) - 1]
    for low, back in zip(lows[-2::-1], backs[::-1], strict=True):
        chosen.append(low + back[chosen[-1] - low])
    return stages.measure(ends[chosen[::-1]])


def _between(stages: Stages, count: int, fits: tuple[Fit, Fit], penalty: float, exact: bool) -> Fit:
    """For a count that no penalty gives, from the fits with the nearest fewer and more."""
    few, many = fits
    bands = np.zeros(count + 2, np.int64), np.full(count + 2, stages.n)
    if exact or (stages.n <= TINY and not stages.is_tied):
        return layered(stages, stages.everywhere(), bands, penalty)
    if (excess := many.n_changes - count) > 0:
        ends, numbers = (
            union(few.edges, many.edges, candidates(stages, penalty)[1]),
            np.arange(count + 2),
        )
        low, high = (np.clip(numbers + k, 0, many.n_changes + 1) for k in (-BAND, excess + BAND))
        bands = many.edges[low], many.edges[high]
    else:  # some changes gain nothing, or crowd the others out
        size, n = stages.data.min_size, stages.n - len(stages.holes)
        step = size * max(n // size // (2 * count + 64), 1)
        ends = union(many.edges, stages.edges_at(np.arange(step, n, step)))
    fit, known = layered(stages, ends, bands, penalty), ends[:0]
    for _ in range(MOST_ROUNDS):
        ends = union(ends, proposals(stages, fit, known, penalty))
        rival, known = layered(stages, ends, bands, penalty), fit.edges
        if rival.cost >= fit.cost:
            break
        fit = rival
    return settle(stages, fit, penalty) if stages.is_tied else fit


def with_count(
    stages: Stages, count: int, penalty: float, least: float, exact: bool
) -> tuple[Fit, float]:
    """The fit, and a penalty that gives about as many. The search goes down to ``least``."""
    fit_at = fit_exact if exact else fit_default
    few, many, factor = stages.measure(np.array([0, stages.n])), fit_at(stages, penalty), 0.7
    while many.n_changes < count and penalty > least:
        few, penalty, factor = many, max(factor * penalty, least), factor * factor
        many = fit_at(stages, penalty)
    while many.n_changes > count:
        penalty = max((few.cost - many.cost) / (many.n_changes - few.n_changes), least)
        if few.n_changes == count:
            return few, penalty
        middle = fit_at(stages, penalty)
        if not few.n_changes < middle.n_changes < many.n_changes:
            break
        few, many = (middle, many) if middle.n_changes < count else (few, middle)
    if many.n_changes == count:
        return many, penalty
    return _between(stages, count, (few, many), penalty, exact), penalty
