"""The picture of several channels: a few stacked, and many as an image."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels.machine.arrays import Floats, Ints
from ..channel_inference import Evidence, jump_errors, moved
from ..display import printable
from ..segmentation import Segmentation
from .parts import (
    COLUMNS,
    FIT,
    OUTLIER,
    SIGNAL,
    Intervals,
    abscissa,
    axes,
    finish,
    thinned,
    thinned_signal,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More channels than this are drawn as an image, with at most PIXELS columns.
MOST_STACKED, PIXELS = 10, 200
#: Each column of the image averages at least this many points, or faint changes would not show.
LEAST_POINTS = 20
#: At this many changes, this many of the channels that moved are marked.
MOST_MARKED = 20


def _stack(result: Segmentation, evidence: Evidence, ax: "Axes") -> None:
    """Each channel fills a band of its own, the first at the top."""
    x, _ = abscissa(result)
    for k, channel in enumerate(evidence.channels):

        def fit(positions: Ints, k: int = k) -> Floats:
            rows = np.searchsorted(result.changepoints, positions, side="right")
            return result.means[rows, k] + evidence.channels[k].allowance.at(positions)  # type: ignore[no-any-return]

        (places, values), (along, fitted) = thinned_signal(channel.source), thinned(fit, result.n)
        spiky = np.isin(places, channel.source.outliers)
        usual = values[~spiky & ~np.isnan(values)]
        low, high = (usual.min(), usual.max()) if len(usual) else (0.0, 0.0)
        values, fitted = (
            np.clip(0.8 * (each - (low + high) / 2) / (high - low or 1.0), -0.48, 0.48) - k
            for each in (values, fitted)
        )
        ax.plot(x(places), values, color=SIGNAL, lw=0.6, label=None if k else "signal")
        ax.plot(x(along), fitted, color=FIT, lw=1.2, label=None if k else "fitted")
        if spiky.any():
            listed = "spikes" in ax.get_legend_handles_labels()[1]
            style: Any = {"color": OUTLIER, "ms": 4, "label": None if listed else "spikes"}
            ax.plot(x(places[spiky]), values[spiky], ".", **style)
    names = [printable(str(name)) for name in result.channels or ()]
    ax.set_yticks(-np.arange(len(names)), names, parse_math=False)


def _image(result: Segmentation, evidence: Evidence, ax: "Axes") -> None:
    """Short averages of each channel, less its baseline and its mean, in sds of its noise."""
    (x, _), n = abscissa(result), result.n
    edges = np.linspace(0, n, min(max(n // LEAST_POINTS, min(n, 20)), PIXELS) + 1).astype(np.int64)
    rows = []
    for channel, variance in zip(evidence.channels, evidence.variances, strict=True):
        sizes, means, _ = channel.measure(edges)
        means -= sizes @ means / max(sizes.sum(), 1)
        scale = np.sqrt(variance) or np.abs(means[sizes > 0]).max(initial=0) or 1.0
        rows.append(np.where(sizes > 0, means / scale, np.nan))
    reach = float(np.nanquantile(np.abs(rows), 0.999)) or 1.0
    borders = x(np.minimum(edges, n - 1)), np.arange(len(rows) + 1) - 0.5
    ax.set_facecolor("0.7")  # where values are missing
    mesh = ax.pcolormesh(*borders, rows, cmap="RdBu_r", vmin=-reach, vmax=reach, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="sds from the channel's mean", pad=0.01)
    if result.n_changes:
        ax.vlines(
            x(result.changepoints[: 10 * COLUMNS]),
            -0.5,
            len(rows) - 0.5,
            "k",
            lw=0.8,
            label="change",
        )
    movers = moved(np.diff(evidence.means, axis=0), jump_errors(evidence))[:MOST_MARKED]
    marks = [
        (change, k)
        for change, own in zip(result.changepoints, movers, strict=False)
        for k in own[:MOST_MARKED]
    ]
    if marks:
        places, numbers = np.transpose(marks)
        ax.plot(x(places), numbers, "ko", mfc="none", ms=5, clip_on=False, label="moved")
    ticks = np.arange(0, len(rows), -(-len(rows) // 20))
    names = [printable(str((result.channels or ())[k])) for k in ticks]
    ax.set_yticks(ticks, names, parse_math=False, fontsize="small")
    ax.set(ylim=(len(rows) - 0.5, -0.5), ylabel="channel")


def plot_channels(
    result: Segmentation, evidence: Evidence, ax: "Axes | None", intervals: Intervals
) -> "Axes":
    """See ``Result.plot``."""
    d = len(evidence.channels)
    ax = axes(ax, size_for(d))
    if d <= MOST_STACKED:
        _stack(result, evidence, ax)
        return finish(result, ax, intervals)
    _image(result, evidence, ax)
    return finish(result, ax, None)


def size_for(d: int) -> tuple[float, float]:
    """That of a figure for d channels."""
    return 9, max(1 + 0.65 * d, 3.4) if d <= MOST_STACKED else 4.5
