"""Recurring levels: beside the signal's histogram, and how long their visits last."""

from typing import TYPE_CHECKING

import numpy as np

from ..display import counted, printable
from ..levels import dwells
from ..segmentation import Segmentation
from .parts import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVEL = "#7b3294"
#: The histogram of the values has so many bins, and that of the dwells so many to a factor of ten.
BINS, TO_A_DECADE = 120, 6


def add_levels(result: Segmentation, ax: "Axes") -> None:
    """A line across the signal at each level, and the histogram of its values less the baseline."""
    assert result._levels is not None
    part, edges, counts = result._parts[0], np.linspace(*ax.get_ylim(), BINS + 1), np.zeros(BINS)
    for start, values, weights in part.source.pieces():
        seen = np.flatnonzero(weights)
        counts += np.histogram(part.net(values[seen], start + seen) + part.source.offset, edges)[0]
    side = ax.inset_axes((1.01, 0, 0.13, 1), sharey=ax)
    side.stairs(np.sqrt(counts), edges, orientation="horizontal", fill=True, color="0.7")
    side.tick_params(left=False, labelleft=False, bottom=False, labelbottom=False)
    side.set_xlabel("\u221acount", size="small")
    for number, level in enumerate(result._levels + part.source.offset):
        ax.axhline(level, color=LEVEL, lw=0.8, ls="--", zorder=2.3, label="levels")
        side.axhline(level, color=LEVEL, lw=0.8, ls="--")
        place = side.get_yaxis_transform()
        side.text(1.05, level, str(number), transform=place, va="center", color=LEVEL, size="small")
    ax.set_ylim(edges[0], edges[-1])


def plot_dwells(result: Segmentation, ax: "Axes | None") -> "Axes":
    """As Sigworth and Sine (1987) draw them: an exponential then has one peak, at its mean."""
    each, axis = [own[own > 0] for own in dwells(result)], result._source.axis
    ax, every = axes(ax, (6, 3.6)), np.concatenate(each)
    unit = "points" if not axis else "s" if axis.is_dated else printable(str(axis.name or "time"))
    if len(every):
        # Dwells are whole steps, so bins end halfway between those.
        step = axis.tick if axis else 1.0
        low, high = max(every.min() - step / 2, every.min() / 2), 1.5 * every.max() + step
        edges = np.geomspace(low, high, int(TO_A_DECADE * np.log10(high / low)) + 2)
        if not axis or axis.is_even:
            edges = step * np.unique(
                np.floor(edges / step + 1e-9) + 0.5 - (edges == low) * (low / step % 1 < 0.49)
            )
        widths = TO_A_DECADE * np.diff(np.log10(edges))
        for level, own in ((level, own) for level, own in enumerate(each) if len(own)):
            label = f"level {level}: {counted(len(own), 'visit')}, mean {own.mean():.3g}"
            steps = ax.stairs(
                np.sqrt(np.histogram(own, edges)[0] / widths), edges, lw=1.4, label=label
            )
            shares = (x := np.geomspace(edges[0], edges[-1], 200)) / own.mean()
            expected = len(own) * shares * np.exp(-shares) * np.log(10) / TO_A_DECADE
            ax.plot(x, np.sqrt(expected), color=steps.get_edgecolor(), lw=0.8, ls="--")
        ax.legend(frameon=False, fontsize="small")
        ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
    ax.set_xscale("log")
    ax.set_xlabel(f"dwell time ({unit})", parse_math=False)
    ax.set_ylabel("\u221avisits")
    ax.set_title("Dwell times, and exponentials of the same means", loc="left", size="medium")
    return ax
