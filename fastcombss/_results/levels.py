"""The tables of a result whose segments keep to a few levels."""

from typing import Any

import numpy as np

from .._noise.series import lengths
from ..kernels.machine.arrays import Floats, Ints
from .segmentation import Segmentation

NO_LEVELS = (
    "this result has no recurring levels, so it has no {}: "
    "call detect with levels=True, or with their number"
)


def _labels(result: Segmentation, wanted: str) -> tuple[Ints, int]:
    """The level of each segment, and the number of levels."""
    if result._levels is None or result._labels is None:
        raise ValueError(NO_LEVELS.format(wanted))
    return result._labels, len(result._levels)


def _durations(result: Segmentation) -> Floats:
    """That of each segment: in seconds for dates, in the unit of other times, or else in points."""
    if not (axis := result._source.axis):
        return np.diff(result._edges) * 1.0
    return np.diff(axis.since(result._edges[:-1]), append=axis.span + axis.mean_gap)


def dwells(result: Segmentation) -> list[Floats]:
    """Those of the visits to each level, but for the first and the last, which are cut short."""
    labels, k = _labels(result, "dwell times")
    durations = _durations(result)[1:-1]
    return [durations[labels[1:-1] == level] for level in range(k)]


def _over(totals: Any, counts: Any) -> Any:
    return np.divide(totals, counts, out=np.full(len(totals), np.nan), where=counts > 0)


def level_table(result: Segmentation) -> dict[str, Any]:
    """A row for each level."""
    labels, k = _labels(result, "table of levels")
    assert result._levels is not None
    table, axis, whole = result._table, result._source.axis, dwells(result)
    counts = np.bincount(labels, lengths(table["stop"]), k)
    misses = table["mean"] + result._origin - result._levels[labels]
    squares = np.bincount(labels, table["rss"] + table["weight"] * misses * misses, k)
    mean_dwell = _over([own.sum() for own in whole], np.array([len(own) for own in whole]))
    if axis and axis.is_dated:
        unit, size = ("ns", 1e9) if axis.span < 1e9 else ("s", 1.0)
        mean_dwell = np.rint(mean_dwell * size).astype(f"m8[{unit}]")
    return {
        "level": np.arange(k),
        "mean": result._levels + result._source.offset,
        "std": np.sqrt(
            _over(squares * counts, np.bincount(labels, table["weight"], k) * (counts - 1))
        ),
        "count": counts.astype(np.int64),
        "share": counts / counts.sum(),
        "visits": np.bincount(labels, minlength=k),
        "mean_dwell": mean_dwell,
    }


def transition_table(result: Segmentation) -> dict[str, Any]:
    """A row for each move that was made, with its rate over the time at the level it leaves."""
    labels, k = _labels(result, "table of transitions")
    counts = np.bincount(labels[:-1] * k + labels[1:], minlength=k * k).reshape(k, k)
    np.fill_diagonal(counts, 0)
    starts, ends = np.nonzero(counts)
    rates = _over(counts[starts, ends] * 1.0, np.bincount(labels, _durations(result), k)[starts])
    return {"from": starts, "to": ends, "count": counts[starts, ends], "rate": rates}
