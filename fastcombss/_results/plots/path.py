"""The picture of a path."""

from typing import TYPE_CHECKING

import numpy as np

from ...kernels.machine.arrays import Floats, Ints
from ..display import counted
from .parts import INTERVAL, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_path(counts: Ints, rss: Floats, name: str, ax: "Axes | None") -> "Axes":
    """See ``Path.plot``."""
    ax = axes(ax, (6, 3.8))
    order = np.lexsort((-rss, counts))
    rss = rss[order]
    ax.plot(counts[order], rss, "o-", color=INTERVAL, ms=3.5, lw=1)
    if rss.min() > 0 and rss.max() > 20 * rss.min():  # or the first change flattens the elbow
        ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="number of changes", ylabel=name)
    ax.set_title(counted(len(counts), "segmentation"), loc="left")
    return ax
