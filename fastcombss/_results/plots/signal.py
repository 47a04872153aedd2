"""The picture of one channel and its fit."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...kernels.machine.arrays import Floats
from ..display import printable
from ..segmentation import Segmentation
from .parts import (
    BASELINE,
    COLUMNS,
    FIT,
    OUTLIER,
    SIGNAL,
    Intervals,
    abscissa,
    axes,
    extremes,
    finish,
    thinned,
    thinned_signal,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw_signal(result: Segmentation, ax: "Axes") -> Callable[[], object]:
    """Draw the values. Returns what draws the spikes, which go on top."""
    x, _ = abscissa(result)
    places, heights = thinned_signal(result._source)
    marker = "." if result.n <= COLUMNS and (result.n_missing or result.n < 50) else ""
    ax.plot(x(places), heights, color=SIGNAL, lw=0.7, marker=marker, ms=2, label="signal")
    ax.set_ylabel(printable(result._source.name or "value"), parse_math=False)
    shown = np.isin(places, result.outliers)
    spikes = x(places[shown]), heights[shown], "."
    return lambda: shown.any() and ax.plot(*spikes, color=OUTLIER, ms=4, label="spikes")


def plot_result(result: Segmentation, ax: "Axes | None", intervals: Intervals) -> "Axes":
    """See ``Result.plot``."""
    ax, (x, _) = axes(ax, (9, 3.4)), abscissa(result)
    draw_spikes = _draw_signal(result, ax)
    steps = "steps" if result._allowance.has_baseline else "fitted mean"
    corners = np.repeat(np.concatenate([[0], result.changepoints, [result.n - 1]]), 2)[1:-1]
    levels = np.repeat(result.means, 2)
    kept = np.union1d(extremes(levels, len(levels) // (4 * COLUMNS)), [0, len(levels) - 1])
    ax.plot(x(corners[kept]), levels[kept], color=FIT, lw=1.4, label=steps, zorder=2.2)
    if result._allowance.has_baseline:
        along, fitted = thinned(result._fitted_at, result.n)
        ax.plot(x(along), fitted, color=BASELINE, lw=0.8, label="steps + baseline")
    draw_spikes()
    return finish(result, ax, intervals)


def plot_model(
    result: Segmentation, sds: Floats | None, ax: "Axes | None", intervals: Intervals
) -> "Axes":
    """The same for another model. ``sds`` are those of the segments, if they are a part of it."""
    ax, (x, _) = axes(ax, (9, 3.4)), abscissa(result)
    draw_spikes = _draw_signal(result, ax)
    along = thinned(result._fitted_at, result.n)[0]
    if result.n_changes <= COLUMNS:
        along = np.union1d(along, np.append(result.changepoints - 1, result.changepoints))
    fitted = result._fitted_at(along)
    name = {"normal": "mean", "poisson": "rate"}.get(result.model, "lines")
    ax.plot(x(along), fitted, color=FIT, lw=1.4, label=f"fitted {name}", zorder=2.2)
    if sds is not None:
        reach = 2 * sds[np.searchsorted(result.changepoints, along, side="right")]
        for side, label in ((1, "\u00b1 2 sd"), (-1, None)):
            ax.plot(x(along), fitted + side * reach, color=BASELINE, lw=1.2, label=label)
    draw_spikes()
    return finish(result, ax, intervals)
