"""The picture of several channels: a few stacked, and many as an image."""

from typing import TYPE_CHECKING

import numpy as np

from ..._models import FAMILIES
from ..._support.extras import require
from ...kernels.machine.arrays import Floats, Ints
from ..display import printable
from ..panel_inference import moved
from ..part import Part
from ..segmentation import Segmentation
from .parts import COLUMNS, Intervals, abscissa, axes, finish, gaps
from .signal import curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More channels than this are drawn as an image, with at most PIXELS columns.
MOST_STACKED, PIXELS = 10, 200
#: Each column of the image averages at least this many points, or faint changes would not show.
LEAST_AVERAGED = 20
#: At this many changes, this many of the channels that moved are marked.
MOST_MARKED = 20


def _stack(result: Segmentation, ax: "Axes") -> None:
    """Each channel fills a band of its own, the first at the top, with its scale on the right."""
    (x, _), ticks = abscissa(result), dict[float, str]()
    locator = require("matplotlib.ticker", "plot", "plotting").MaxNLocator(3)
    for k, part in enumerate(result._parts):
        (places, values, _), *_ = lines = curves(result, part)
        usual = values[~np.isin(places, part.source.outliers) & ~np.isnan(values)]
        low, high = (usual.min(), usual.max()) if len(usual) else (0.0, 0.0)
        middle, scale = (low + high) / 2, 0.8 / (high - low or 1.0)
        for places, heights, style in lines:
            ax.plot(x(places), np.clip(scale * (heights - middle), -0.48, 0.48) - k, **style)
        marks = locator.tick_values(low, high) if high > low else usual[:1]
        ticks |= {scale * (at - middle) - k: f"{at:.12g}" for at in marks if low <= at <= high}
    names = [printable(str(name)) for name in result.channels or ()]
    ax.set_yticks(-np.arange(len(names)), names, parse_math=False)
    ax.secondary_yaxis("right").set_yticks(list(ticks), ticks.values(), fontsize="small")


def _averages(part: Part, edges: Ints) -> Floats:
    """Those between the edges, less the baseline and the mean, in sds of the noise."""
    sums = np.zeros((3, len(edges) - 1))
    for start, values, weights in part.source.pieces():
        places = start + (seen := np.flatnonzero(weights))
        net, rows = part.net(values[seen], places), np.searchsorted(edges, places, side="right") - 1
        for total, terms in zip(sums, (None, net, np.diff(net, prepend=net[:1]) ** 2), strict=True):
            total += np.bincount(rows, terms, len(total))
    counts, totals, squares = sums
    mean, variance = np.array([totals.sum(), squares.sum() / 2]) / max(counts.sum(), 1)
    if part.model == "normal":  # where the size of the noise is the change
        return np.log((squares / 2 + variance + 1e-300) / (counts + 1) / (variance + 1e-300)) / 2  # type: ignore[no-any-return]
    return (totals / np.where(counts > 0, counts, np.nan) - mean) / (np.sqrt(variance) or 1.0)  # type: ignore[no-any-return]


def _image(result: Segmentation, ax: "Axes") -> None:
    """Short averages of each channel."""
    (x, _), n = abscissa(result), result.n
    edges = np.linspace(0, n, min(max(n // LEAST_AVERAGED, min(n, 20)), PIXELS) + 1).astype(
        np.int64
    )
    after_gaps = gaps(result._source)
    edges = np.union1d(edges, np.append(after_gaps - 1, after_gaps))
    rows = np.array([_averages(part, edges) for part in result._parts])
    rows[:, np.isin(edges[1:], after_gaps)] = np.nan
    reach = float(np.nanquantile(np.abs(rows), 0.999)) or 1.0
    borders = x(np.minimum(edges, n - 1)), np.arange(len(rows) + 1) - 0.5
    ax.set_facecolor("0.7")  # where values are missing
    mesh = ax.pcolormesh(*borders, rows, cmap="RdBu_r", vmin=-reach, vmax=reach, rasterized=True)
    label = "ln sd, from the usual" if result.model == "normal" else "sds from the channel's mean"
    ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.01)
    if result.n_changes:
        drawn = x(result.changepoints[: 10 * COLUMNS])
        ax.vlines(drawn, -0.5, len(rows) - 0.5, "k", lw=0.8, label="change")
    movers = moved(result._gains[:MOST_MARKED], FAMILIES[result.model].freedom)
    marks = [(result.changepoints[i], k) for i, own in enumerate(movers) for k in own[:MOST_MARKED]]
    if marks:
        places, numbers = np.transpose(marks)
        ax.plot(x(places), numbers, "ko", mfc="none", ms=5, clip_on=False, label="moved")
    ticks = np.arange(0, len(rows), -(-len(rows) // 20))
    names = [printable(str((result.channels or ())[k])) for k in ticks]
    ax.set_yticks(ticks, names, parse_math=False, fontsize="small")
    ax.set(ylim=(len(rows) - 0.5, -0.5), ylabel="channel")


def plot_channels(result: Segmentation, ax: "Axes | None", intervals: Intervals) -> "Axes":
    """See ``Result.plot``."""
    d = len(result._parts)
    ax = axes(ax, size_for(d))
    if d <= MOST_STACKED:
        _stack(result, ax)
        return finish(result, ax, intervals)
    _image(result, ax)
    return finish(result, ax, None)


def size_for(d: int) -> tuple[float, float]:
    """That of a figure for d channels."""
    return 9, max(1 + 0.65 * d, 3.4) if d <= MOST_STACKED else 4.5
