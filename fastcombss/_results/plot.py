"""Pictures of results, with matplotlib."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._input.source import PIECE
from .._support.extras import require
from ..kernels.machine.arrays import Floats, Ints
from .display import counted, printable
from .segmentation import Segmentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A longer line is drawn through the lowest and highest point of this many stretches,
#: which is more than a figure has pixels across.
COLUMNS = 2000
SIGNAL, FIT, BASELINE, INTERVAL, OUTLIER = "0.6", "#c8372d", "#00785a", "#1f77b4", "#e69f00"


def _axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot", "plotting")
    new: Axes = pyplot.subplots(figsize=size, layout="constrained")[1]
    return new


def _extremes(values: Floats, width: int) -> Ints:
    """The places of the lowest and highest of each ``width`` values, in order."""
    if width <= 2:
        return np.arange(len(values))
    rows = np.append(values, np.full(-len(values) % width, values[-1])).reshape(-1, width)
    gaps = np.isnan(rows)
    low, high = (
        (np.where(gaps, end, rows) for end in (np.inf, -np.inf)) if gaps.any() else (rows, rows)
    )
    places = np.stack([low.argmin(axis=1), high.argmax(axis=1)]) + width * np.arange(len(rows))
    return np.unique(np.minimum(places, len(values) - 1))


def _thinned_signal(result: Segmentation) -> tuple[Ints, Floats]:
    width, places, heights = -(-result.n // COLUMNS), [], []
    for start, values, weights in result._source.pieces():
        first, last = np.searchsorted(result.outliers, [start, start + len(values)])
        weights[result.outliers[first:last] - start] = 1.0
        values[weights == 0] = np.nan
        kept = _extremes(values, width)
        places.append(start + kept)
        heights.append(values[kept] + result._source.offset)
    return np.concatenate(places), np.concatenate(heights)


def _thinned_fit(result: Segmentation) -> tuple[Ints, Floats]:
    """The steps plus the baseline."""
    width, places, heights = -(-result.n // COLUMNS), [], []
    for start in range(0, result.n, PIECE):
        positions = np.arange(start, min(start + PIECE, result.n))
        rows = np.searchsorted(result.changepoints, positions, side="right")
        fitted = result.means[rows] + result._allowance.at(positions)
        places.append(start + (kept := _extremes(fitted, width)))
        heights.append(fitted[kept])
    return np.concatenate(places), np.concatenate(heights)


def _abscissa(result: Segmentation) -> tuple[Callable[[Ints], Any], str]:
    """From positions to x: the index if it is of rising dates or numbers."""
    index = result._source.labels
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if isinstance(index, np.ndarray):
        rising = bool(np.all(index[1:] >= index[:-1]))
    else:
        rising = getattr(index, "is_monotonic_increasing", False)
    if rising and index.dtype.kind in "iufM":
        plain = type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)
        name = getattr(index, "name", None) or ("position" if plain else "")
        return lambda places: np.asarray(index[places]), str(name)
    return lambda places: places, "position"


def _bands(changes: Mapping[str, Any], n: int) -> tuple[Ints, Ints]:
    """The intervals, with those that touch at the figure's resolution joined."""
    order = np.argsort(changes["lower"])
    lower, upper = changes["lower"][order], np.maximum.accumulate(changes["upper"][order])
    apart = np.flatnonzero(lower[1:] > upper[:-1] + n // (4 * COLUMNS))
    return lower[np.append(0, apart + 1)], upper[np.append(apart, -1)]


def plot_result(
    result: Segmentation, ax: "Axes | None", intervals: tuple[float, Mapping[str, Any]] | None
) -> "Axes":
    """See ``Result.plot``. ``intervals`` is a level, and the table of changes at it."""
    ax = _axes(ax, (9, 3.4))
    x, name = _abscissa(result)
    places, heights = _thinned_signal(result)
    marker = "." if result.n <= COLUMNS and (result.n_missing or result.n < 50) else ""
    ax.plot(x(places), heights, color=SIGNAL, lw=0.7, marker=marker, ms=2, label="signal")

    steps = "steps" if result._allowance.has_baseline else "fitted mean"
    corners = np.repeat(np.concatenate([[0], result.changepoints, [result.n - 1]]), 2)[1:-1]
    levels = np.repeat(result.means, 2)
    kept = np.union1d(_extremes(levels, len(levels) // (4 * COLUMNS)), [0, len(levels) - 1])
    ax.plot(x(corners[kept]), levels[kept], color=FIT, lw=1.4, label=steps, zorder=2.2)
    if result._allowance.has_baseline:
        along, fitted = _thinned_fit(result)
        ax.plot(x(along), fitted, color=BASELINE, lw=0.8, label="steps + baseline")

    shown = np.isin(places, result.outliers)
    if shown.any():
        ax.plot(x(places[shown]), heights[shown], ".", color=OUTLIER, ms=4, label="spikes")
    if intervals is not None and result.n_changes:
        level, changes = intervals
        collections = require("matplotlib.collections", "plot", "plotting")
        left, right = (np.asarray(ax.convert_xunits(x(end))) for end in _bands(changes, result.n))
        boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in zip(left, right, strict=True)]
        bands = collections.PolyCollection(
            boxes, color=INTERVAL, alpha=0.25, lw=0.6, zorder=1, label=f"{100 * level:g}% interval"
        )
        bands.set_transform(ax.get_xaxis_transform())
        ax.add_collection(bands, autolim=False)

    if np.asarray(x(places[:1])).dtype.kind in "MO":
        dates = require("matplotlib.dates", "plot", "plotting")
        zone = getattr(result._source.labels, "tz", None)
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=zone))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    ax.set_xlabel(printable(name), parse_math=False)
    ax.set_ylabel(printable(result._source.name or "value"), parse_math=False)
    ax.set_title(counted(result.n_changes, "change"), loc="left")
    ax.margins(x=0.005)
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=5,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
    )
    return ax


def plot_path(counts: Ints, rss: Floats, ax: "Axes | None") -> "Axes":
    """See ``Path.plot``."""
    ax = _axes(ax, (6, 3.8))
    order = np.lexsort((-rss, counts))
    rss = rss[order]
    ax.plot(counts[order], rss, "o-", color=INTERVAL, ms=3.5, lw=1)
    if rss.min() > 0 and rss.max() > 20 * rss.min():  # or the first change flattens the elbow
        ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="number of changes", ylabel="residual sum of squares")
    ax.set_title(counted(len(counts), "segmentation"), loc="left")
    return ax
