"""Which of the changes that were found are reported: those that are probable and large enough."""

import dataclasses
from collections.abc import Callable

import numpy as np

from .._input.options import MinJump, Plan
from .._input.source import OWNED
from .._noise.allowance import Allowance
from .._noise.merging import ROUNDING, Merit, beyond_rounding, merged, pooled_rows
from .._noise.odds import SEARCHED, left_out, lower_penalty, near_misses, odds_in
from .._noise.series import Series, by_point, measure
from ..kernels.machine.arrays import Floats, Ints, Table
from .inference import net_pieces
from .result import Result
from .segmentation import frozen


def _measured(result: Result, changes: Ints) -> Table:
    """The table of SEGMENT for other changes, from another pass over the signal."""
    tables, owners, count = [], [], 0
    for start, values, weights in net_pieces(result):
        if not len(seen := np.flatnonzero(weights)):
            continue
        rows = np.searchsorted(changes, start + seen, side="right")
        stops = np.append(np.flatnonzero(np.diff(rows)) + 1, len(seen))
        tables.append(measure(Series(values[seen] - result._origin, weights[seen], seen), stops))
        tables[-1]["stop"] += count
        owners.append(rows[stops - 1])
        count += len(seen)
    lasts = np.flatnonzero(np.diff(np.concatenate(owners), append=-1))
    return pooled_rows(np.concatenate(tables), lasts)


def remeasured(result: Result, changes: Ints) -> Result:
    """A result for the mean of one channel, with other changes and as yet no odds."""
    return _with_table(result, _measured(result, changes), changes, None)


def _with_table(result: Result, table: Table, changes: Ints, odds: Floats | None) -> Result:
    means = frozen(table["mean"] + (result._origin + result._source.offset))
    fields = {"means": means, "_table": table, "_odds": None if odds is None else frozen(odds)}
    return dataclasses.replace(result, changepoints=frozen(changes), **fields)


def with_odds(result: Result, plan: Plan, at_penalty: Callable[[float], Result]) -> Result:
    """A plain result with the odds of its changes, and any less probable ones that are wanted."""
    if plan.min_probability is None and not OWNED < result.n <= SEARCHED:
        return result
    fit, changes, odds, missed = result._fit, result.changepoints, odds_in(result._fit), 0
    table = fit.segments
    if fit.sigma:
        lower = at_penalty(lower_penalty(fit))
        rows, more = left_out(fit, lower._table, plan.min_size)
        wanted = more >= plan.least_odds
        missed = near_misses(more, plan.least_odds)
        if wanted.any():
            order = np.argsort(changes := np.append(changes, lower.changepoints[rows[wanted]]))
            changes, odds = changes[order], np.append(odds, more[wanted])[order]
            table = _measured(result, changes)
    result = dataclasses.replace(result, _allowance=result._allowance.but(near_misses=missed))
    return _with_table(result, table, changes, odds)


def _absorbs(allowance: Allowance) -> bool:
    """Whether a jump that is not reported joins the drift. Levels would not survive that."""
    return allowance.drift is not None and allowance.levels is None


def _only(result: Result, kept: Ints, table: Table | None = None) -> Result:
    """With only these changes."""
    if len(kept) == result.n_changes:
        return result
    odds, allowance, lasts = result._own_odds, result._allowance, np.append(kept, result.n_changes)
    if _absorbs(allowance):
        table, jumps = result._table.copy(), np.diff(result._table["mean"])
        jumps[kept] = 0.0
        table["mean"] -= (offsets := np.append(0.0, np.cumsum(jumps)))
        knots = -(-result._edges[1:] // allowance.stride)
        allowance = allowance.but(drift=allowance.drift + by_point(offsets, knots))
        result, table = dataclasses.replace(result, _allowance=allowance), pooled_rows(table, lasts)
    table = pooled_rows(result._table, lasts) if table is None else table
    return _with_table(
        result, table, result.changepoints[kept], None if odds is None else odds[kept]
    )


def _keeping(result: Result, merit: Merit) -> Result:
    if _absorbs(result._allowance):  # the other jumps are then not altered by a merger
        return _only(result, np.flatnonzero(merit(result._table, np.arange(result.n_changes)) >= 1))
    table, kept = merged(result._table, merit)
    return _only(result, kept, table)


def with_rated(result: Result, places: Ints, odds: Floats, plan: Plan) -> Result:
    """With the odds of its changes, which are among some places, and a count of near misses."""
    missed = (result._allowance.near_misses or 0) + near_misses(odds, plan.least_odds)
    # With ``min_jump``, a lower probability need not show them.
    said = {
        "near_misses": 0 if plan.min_jump else missed,
        "min_probability": plan.min_probability or 0.5,
    }
    own = frozen(odds[np.searchsorted(places, result.changepoints)])
    return dataclasses.replace(result, _allowance=result._allowance.but(**said), _odds=own)


def _probable(result: Result, plan: Plan) -> Result:
    if (odds := result._odds) is None:
        return result
    result = with_rated(result, result.changepoints, odds, plan)
    return _only(result, np.flatnonzero(odds >= plan.least_odds))


def _large(result: Result, least: MinJump) -> Result:
    part = result._parts[0]

    def merit(table: Table, kept: Ints) -> Floats:
        columns = {"mean": table["mean"] + result._origin}
        return part._replace(columns=columns).merits(result.changepoints[kept], least)

    return _keeping(result, merit)


def reported(result: Result, plan: Plan) -> Result:
    """Without the changes that are improbable, mere rounding error, or less than ``min_jump``."""
    if not (result := _probable(result, plan)).n_changes:
        return result
    dtype = result._source.values.dtype
    if (
        plan.decides
        and result.sigma <= ROUNDING[4] * abs(result.means.item(0))
        and dtype.kind == "f"
    ):
        result = _keeping(result, beyond_rounding(result._origin, 4 if dtype.itemsize == 4 else 8))
    if plan.min_jump and result.n_changes:
        result = _large(result, plan.min_jump)
    if (labels := result._labels if result._allowance.levels is not None else None) is not None:
        return _only(result, np.flatnonzero(labels[1:] != labels[:-1]))
    return result
