"""How sure each change is: standard errors, intervals and p-values. See docs/method.md."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._input.source import Source
from .._noise.drift import usual_gap
from .._noise.series import lengths
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.intervals import Scan, widen
from ..kernels.statistics.residuals import inflation, residual_noise
from .segmentation import Segmentation
from .significance import chances, chances_of_one_spike, soaked_up

#: The noise beside a change is measured over at most this many points on each side.
BESIDE = 40
#: Tails are judged on about this many residuals.
TAIL_SAMPLE = 10_000
OVERWRITTEN = (
    "the signal has been changed since this result was made from it: "
    "call detect again, or give it a copy"
)


class _Look(NamedTuple):
    """What a pass over the residuals shows. Each array has a row for each side of the changes."""

    squares: Floats
    counts: Floats
    sample: Floats  #: of residuals for a weight of 1, with brief segments taken for spikes


def net_pieces(result: Segmentation) -> Iterator[tuple[int, Floats, Floats]]:
    """The ``pieces`` of its source, less the baseline."""
    for start, values, weights in result._source.pieces():
        if result._allowance.has_baseline:
            values -= result._allowance.between(start, start + len(values))
        yield start, values, weights


def _look(result: Segmentation) -> _Look:
    changes, means = result.changepoints, result._table["mean"] + result._origin
    edges = np.concatenate([[0], changes, [result.n]])
    sizes = lengths(result._table["stop"])
    reach = np.minimum(np.diff(edges), BESIDE)
    bounds = np.array([changes - reach[:-1], changes, changes + reach[1:]])
    beside = np.where(sizes <= 2, np.append(means[1], means[:-1]), means)
    squares, counts, sample = np.zeros((2, len(changes))), np.zeros((2, len(changes))), []
    for start, values, weights in net_pieces(result):
        inside = np.clip(edges - start, 0, len(values))
        seen = weights > 0
        values = np.where(seen, values, 0.0)
        terms = weights * (values - np.repeat(means, np.diff(inside))) ** 2
        rows = slice(*np.searchsorted(changes, [start - BESIDE, start + len(values) + BESIDE]))
        ends = np.clip(bounds[:, rows] - start, 0, len(values))
        for total, each in ((squares, terms), (counts, seen * 1.0)):
            for side in (0, 1) if ends.size else ():
                # The sums between alternate ends; a running total would cancel.
                sums = np.add.reduceat(np.append(each, 0.0), ends[side : side + 2].T.ravel())[::2]
                total[side, rows] += np.where(ends[side] < ends[side + 1], sums, 0.0)
        some = np.flatnonzero(seen)[:: 1 + result.n // TAIL_SAMPLE]
        levels = beside[np.searchsorted(changes, some + start, side="right")]
        sample.append((values[some] - levels) * np.sqrt(weights[some]))
    return _Look(squares, counts, np.concatenate(sample))


def _own_variances(squares: Floats, freedom: Floats, overall: float, correlation: float) -> Floats:
    """The overall variance, or their own for the stretches that clearly differ from it."""
    own = squares / np.maximum(freedom, 1)
    error = np.sqrt(2 / np.maximum(freedom, 1) * inflation(correlation**2))
    differs = own > overall * (1 + 2.5 * error)
    differs |= (own < overall * (1 - 3 * error)) & (freedom > 20)
    variances: Floats = np.where(differs & (freedom > 0), own * (1 + error**2), overall)
    return variances


def _intervals(result: Segmentation, needed: Floats) -> tuple[Ints, Ints]:
    table = result._table
    sizes, means = table["weight"].copy(), table["mean"] + result._origin
    edges = np.concatenate([[0], result.changepoints, [result.n]])
    lower, upper = result.changepoints.copy(), result.changepoints.copy()
    weight_passed, residual_sum = np.zeros(len(table)), np.zeros(len(table))
    scan, unseen = Scan(edges, sizes, means, needed, weight_passed, residual_sum, lower, upper), 0
    for start, values, weights in net_pieces(result):
        row = int(np.searchsorted(edges, start, side="right")) - 1
        unseen = widen(scan, start, values, weights, row, unseen)
    some = np.linspace(0, result.n - 1, min(result.n, 1009)).astype(np.int64)
    magnitudes = np.abs(means) + np.abs(result._allowance.at(some)).max()
    rounding = 1e-6 * np.sqrt(table["rss"] * sizes) + 1e-10 * sizes * magnitudes
    if result._allowance.stride > 1:  # the baseline is then only close to the one that was fitted
        rounding += np.inf
    balanced = np.all(np.abs(residual_sum) <= rounding + 1e-300)
    if not (balanced and np.allclose(weight_passed, sizes, atol=0)):
        raise ValueError(OVERWRITTEN)
    if (ramps := result._allowance.ramps) is not None and len(ramps):
        first, last = ramps[np.searchsorted(ramps[:, 1], result.changepoints) % len(ramps)].T
        on = (first <= result.changepoints) & (result.changepoints <= last)
        lower[on], upper[on] = np.minimum(lower, first)[on], np.maximum(upper, last)[on]
    return lower, upper


def extra_steps(source: Source, changes: Ints) -> Floats:
    """How many more steps than one a walk takes across each change, where that lies in a gap."""
    if not source.axis or (clock := source.axis.clock) is None:
        return np.zeros(len(changes))
    gaps = (clock[changes] - clock[changes - 1]) / usual_gap(np.diff(clock[: 1 << 16]))
    return np.maximum(gaps - 1, 0.0)  # type: ignore[no-any-return]


def describe_changes(result: Segmentation, level: float) -> dict[str, Any]:
    """Most columns of ``Result.changes``, and two more for each change.

    Its ``gain`` is in units of its noise, and its ``plain`` p-value allows for no search.
    """
    from scipy.special import ndtr, ndtri, stdtr

    table = result._table
    n, sizes, jump = int(table["stop"][-1]), table["weight"], np.diff(table["mean"])
    variance, correlation, _ = residual_noise(table, n)
    if result._known_sigma:
        variance = result.sigma**2
    elif len(table) == n and result.sigma > 0:  # no residual is left to judge by
        variance = np.inf
    if (rate := result._allowance.rate) > 0:  # the drift has taken some of the noise with it
        variance = max(variance, result.sigma**2)
    # Under drift the level on each side is known as a Kalman filter knows it, and takes a step.
    wandering = np.sqrt(rate * rate + 4 * rate * n / sizes.sum())
    wandering += rate * extra_steps(result._source, result.changepoints) if rate else 0.0
    inverse_size, counts = 1 / sizes[:-1] + 1 / sizes[1:], lengths(table["stop"])
    lower, upper = result.changepoints.copy(), result.changepoints.copy()
    std_error = p_value = z = np.empty(0)
    if len(jump):
        own, near, spike = np.full(len(table), variance), np.full(len(jump), variance), 0.0
        if not result._known_sigma and 0 < variance < np.inf:
            look = _look(result)
            own = _own_variances(table["rss"], counts.astype(float) - 1, variance, correlation)
            near = _own_variances(look.squares, look.counts - 1, variance, correlation).max(axis=0)
            pulls = np.abs(jump) / inverse_size * np.sqrt(n / sizes.sum())
            spike = chances_of_one_spike(look.sample, pulls, n)  # type: ignore[assignment]
        of_means = (own / sizes)[:-1] + (own / sizes)[1:]
        std_error = np.sqrt((of_means + (near * wandering if rate else 0)) * inflation(correlation))
        # The log-likelihood's highest points on the two sides of the true place are independent
        # exponentials, and the interval misses if they differ by half this cutoff.
        gains = jump * jump / inverse_size
        cutoffs = -2 * np.log1p(-level) * near * inflation(correlation)
        lower, upper = _intervals(result, gains - cutoffs)
        z = np.divide(abs(jump), std_error, out=np.where(jump, np.inf, 0.0), where=std_error > 0)
        if not result._known_sigma:
            freedom = max((n - len(table)) / inflation(correlation), 1)
            z = -ndtri(stdtr(freedom, -z / np.sqrt(soaked_up(table, gains, correlation))))
        p_value = np.minimum(chances(z, n, several=len(jump) > 1) + spike, 1.0)
    return {
        "position": result.changepoints.copy(),
        "jump": jump,
        "std_error": std_error,
        "lower": lower,
        "upper": upper,
        "p_value": p_value,
        "gain": z * z,
        "plain": 2 * ndtr(-z),
    }
