"""What the pictures share: axes, thinning to what a figure can show, intervals and labels."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input.source import PIECE, Source
from ..._input.spans import UNITS
from ..._support.extras import require
from ...kernels.machine.arrays import Floats, Ints
from ..display import counted, printable
from ..segmentation import Segmentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A longer line is drawn through the lowest and highest point of this many stretches,
#: which is more than a figure has pixels across.
COLUMNS = 2000
INTERVAL = "#1f77b4"
MOST_NAMED = 20
#: A lower probability is written beside its change.
SURE = 0.995
#: Lines are broken between points that lie this many times as far apart as their neighbours.
GAP = 3.1
#: So that the picture is consistent, this factor will do for a gap that is as long as such a one.
LIKE_GAP = 2.1
#: A level, and the table of changes at it.
Intervals = tuple[float, Mapping[str, Any]] | None


def axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot", "plotting")
    new: Axes = pyplot.subplots(figsize=size, layout="constrained")[1]
    return new


def extremes(values: Floats, width: int) -> Ints:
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


def anchors(source: Source) -> Ints:
    """Of uneven times, the positions on both sides of each column, so that sparse points show."""
    if not (axis := source.axis) or axis.is_even:
        return np.empty(0, np.int64)
    rows = axis.rows_at(np.linspace(0, axis.span, COLUMNS + 1))
    return np.union1d(rows, np.maximum(rows - 1, 0))


def gaps(source: Source) -> Ints:
    """The first position after each gap that a figure can show."""
    if not len(rows := anchors(source)[1:]) or not (axis := source.axis):
        return rows
    ratios, lengths = axis.gaps_before(rows), axis.since(rows) - axis.since(rows - 1)
    shortest = lengths[ratios > GAP].min(initial=np.inf)
    return rows[np.flatnonzero((ratios > LIKE_GAP) & (lengths >= shortest))]


def broken(places: Ints, heights: Floats, after_gaps: Ints) -> tuple[Ints, Floats]:
    """A line with nothing drawn across the gaps."""
    at = np.flatnonzero(np.diff(np.searchsorted(after_gaps, places, side="right"))) + 1
    return np.insert(places, at, places[at]), np.insert(heights, at, np.nan)


def thinned_signal(source: Source) -> tuple[Ints, Floats]:
    """The positions and values to draw, spikes included."""
    width, places, heights = -(-len(source.values) // COLUMNS), [], []
    wanted = anchors(source)
    for start, values, weights in source.pieces():
        first, last = np.searchsorted(source.outliers, [start, start + len(values)])
        weights[source.outliers[first:last] - start] = 1.0
        values[weights == 0] = np.nan
        own = wanted[(wanted >= start) & (wanted < start + len(values))] - start
        kept = np.union1d(extremes(values, width), own)
        places.append(start + kept)
        heights.append(values[kept] + source.offset)
    return np.concatenate(places), np.concatenate(heights)


def thinned(curve: Callable[[Ints], Floats], n: int) -> Ints:
    """The positions at which to draw a function of the position."""
    width, places = -(-n // COLUMNS), [np.array([0, n - 1])]
    for start in range(0, n, PIECE):
        places.append(start + extremes(curve(np.arange(start, min(start + PIECE, n))), width))
    return np.concatenate(places)


def abscissa(result: Segmentation) -> tuple[Callable[[Ints], Any], str]:
    """From positions to x: the times, or an index of rising numbers."""
    index = result._source.labels
    if axis := result._source.axis:
        times, name = axis.values, str(axis.name or "" if axis.is_dated else axis.name or "time")
        if times.dtype.kind != "m":
            return lambda places: times[places], name
        unit = next((unit for unit, size in UNITS.items() if axis.span > 3 * size), "second")
        one = np.timedelta64(1, "s")
        return lambda places: times[places] / one / UNITS[unit], f"{name or 'time'} ({unit}s)"
    if isinstance(index, np.ndarray):
        rising = bool(np.all(index[1:] >= index[:-1]))
    else:
        rising = getattr(index, "is_monotonic_increasing", False)
    if rising and index.dtype.kind in "iuf":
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


def _name_changes(result: Segmentation, ax: "Axes") -> None:
    """Where the labels are text, such as commits, which makes no axis."""
    for position, label in zip(result.changepoints, result.labels, strict=True):
        if isinstance(label, str):
            place: Any = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
            style: Any = {"rotation": 90, "va": "top", "size": "small", "parse_math": False}
            style["bbox"] = {"color": "white", "alpha": 0.8, "pad": 1}
            ax.annotate(f"{printable(label):.20}", (position, 1), (5, -4), **place, **style)


def _mark_changes(result: Segmentation, ax: "Axes", intervals: Intervals) -> None:
    """A line at each known change, and beside each other its probability, unless that is 1."""
    x, known, across = abscissa(result)[0], result._is_known, ax.get_xaxis_transform()
    if known.any():
        style: Any = {"color": "k", "lw": 0.9, "ls": ":", "label": "known"}
        ax.vlines(x(result.changepoints[known]), 0, 1, transform=across, **style)
    chances = np.empty(0) if intervals is None else intervals[1]["probability"]
    unsure = np.flatnonzero(chances < SURE)
    for k in unsure if len(unsure) <= MOST_NAMED else ():
        place: Any = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        style = {"color": INTERVAL, "size": "x-small", "rotation": 90, "va": "bottom"}
        style["bbox"] = {"color": "white", "alpha": 0.7, "pad": 0.5}
        at = x(result.changepoints[k : k + 1])[0]
        ax.annotate(f"prob. {chances[k]:.2f}", (at, 0), (2, 3), **place, **style)


def finish(result: Segmentation, ax: "Axes", intervals: Intervals) -> "Axes":
    """Add the intervals, the x axis, the title and the legend."""
    x, name = abscissa(result)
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

    _mark_changes(result, ax, intervals)
    if np.asarray(x(np.zeros(1, np.int64))).dtype.kind in "MO":
        dates = require("matplotlib.dates", "plot", "plotting")
        zone = getattr(result._source.labels, "tz", None)
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=zone))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    elif result.n_changes <= MOST_NAMED and not result._source.axis:
        _name_changes(result, ax)
    ax.set_xlabel(printable(name), parse_math=False)
    ax.set_title(counted(result.n_changes, "change"), loc="left")
    ax.margins(x=0.005)
    handles, labels = ax.get_legend_handles_labels()
    if once := dict(zip(labels, handles, strict=True)):
        above: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        ax.legend(once.values(), once.keys(), ncols=6, frameon=False, fontsize="small", **above)
    return ax
