"""The picture of one channel and its fit."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._models import FAMILIES
from ...kernels.machine.arrays import Floats, Ints
from ..display import printable
from ..part import Part
from ..segmentation import Segmentation
from .levels import add_levels
from .parts import (
    COLUMNS,
    Intervals,
    abscissa,
    anchors,
    axes,
    broken,
    extremes,
    finish,
    gaps,
    thinned,
    thinned_signal,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIGNAL, FIT, BASELINE, OUTLIER = "0.6", "#c8372d", "#00785a", "#e69f00"
#: What each model calls its segments.
NAMES = {"mean": "mean", "normal": "mean", "poisson": "rate", "linear": "lines", "slope": "lines"}
Curve = tuple[Ints, Floats, dict[str, Any]]


def _steps(result: Segmentation, part: Part, after_gaps: Ints) -> tuple[Ints, Floats]:
    edges = np.union1d(result._edges, np.append(after_gaps - 1, after_gaps))
    rows = np.searchsorted(result.changepoints, edges[:-1], side="right")
    corners = np.repeat(np.minimum(edges, result.n - 1), 2)[1:-1]
    levels = np.repeat(part.columns["mean"][rows] + part.source.offset, 2)
    kept = np.union1d(extremes(levels, len(levels) // (4 * COLUMNS)), [0, len(levels) - 1])
    return corners[kept], levels[kept]


def curves(result: Segmentation, part: Part) -> list[Curve]:
    """The positions, heights and style of each line to draw. The signal comes first."""
    changes, n, name = result.changepoints, result.n, NAMES[part.model]
    corners = np.append(changes - 1, changes) if len(changes) <= COLUMNS else changes[:0]
    corners, after_gaps = np.append(corners, anchors(result._source)), gaps(result._source)

    def line(curve: Callable[[Ints], Floats], **style: Any) -> Curve:
        along = np.union1d(thinned(curve, n), corners)
        return along, curve(along), style

    places, heights = thinned_signal(part.source)
    marker = "." if n <= COLUMNS and (part.source.n_missing or len(after_gaps) or n < 50) else ""
    style: dict[str, Any] = {"color": SIGNAL, "lw": 0.7, "marker": marker, "ms": 2}
    found = [(places, heights, style | {"label": "signal"})]
    fitted, net = partial(part.fitted_at, changes), f"fitted {name}"
    if part.allowance.has_baseline:
        net = "steps" if part.model == "mean" else net
        found.append(line(fitted, color=BASELINE, lw=0.8, label=f"{net.split()[-1]} + baseline"))
    style = {"color": FIT, "lw": 1.4, "label": net, "zorder": 2.2}
    sloped = FAMILIES[part.model].slopes
    levels = partial(part.levels_at, changes)
    found.insert(1, line(levels, **style) if sloped else (*_steps(result, part, after_gaps), style))
    if "sd" in part.columns:
        along, heights, _ = line(fitted)
        reach = 2 * part.columns["sd"][np.searchsorted(changes, along, side="right")]
        style = {"color": "#7b3294", "lw": 1.0, "label": "\u00b1 2 sd"}
        found += [(along, heights + reach, style), (along, heights - reach, style)]
    if (spiky := np.isin(places, part.source.outliers)).any():
        style = {"color": OUTLIER, "ls": "", "marker": ".", "ms": 4, "label": "spikes"}
        found.append((places[spiky], found[0][1][spiky], style))
    return [(*broken(places, heights, after_gaps), style) for places, heights, style in found]


def plot_result(result: Segmentation, ax: "Axes | None", intervals: Intervals) -> "Axes":
    """See ``Result.plot``."""
    ax, (x, _) = axes(ax, (9, 3.4)), abscissa(result)
    for places, heights, style in curves(result, result._parts[0]):
        ax.plot(x(places), heights, **style)
    ax.set_ylabel(printable(result._source.name or "value"), parse_math=False)
    if (allowance := result._allowance).wrap:  # angles are drawn unwound
        ax.yaxis.set_major_formatter(lambda value, _: f"{allowance.wrapped(np.array(value)):.6g}")
    if result._levels is not None:
        add_levels(result, ax)
    return finish(result, ax, intervals)
