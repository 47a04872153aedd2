"""What a detection returns."""

import dataclasses
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from .._models import FAMILIES
from .._noise.allowance import NOTHING_SOUGHT
from .._noise.odds import STEEPNESS, odds_of, probabilities
from .._support.checks import check_choice, check_number
from .._support.extras import require
from ..kernels.machine.arrays import Floats
from ..kernels.rules.auto import price
from . import display
from .hints import find_hints
from .inference import describe_changes
from .informed import as_told, coefficient_table
from .levels import level_table, transition_table
from .panel_inference import describe_panel, moved
from .plots.channels import plot_channels
from .plots.levels import plot_dwells
from .plots.signal import plot_result
from .segmentation import Segmentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

#: No more parameters of several channels than this are printed.
MOST_PRINTED = 5
#: Points that lie this many times as far apart as their neighbours have a gap between them.
SKIPPED = 1.5
TableName = Literal["segments", "changes", "levels", "transitions", "coefficients"]
TABLES = get_args(TableName)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(Segmentation):
    """The changes in one signal. It is immutable, and made by `detect`.

    Attributes
    ----------
    changepoints : ndarray of int64
        The first position of each new segment, from 0, in order. Never 0 or n.
    means : ndarray
        The mean of each segment, net of the baseline and without the spikes.
        For several channels, it has a column for each.
    penalty : float
        The price of a change that was used. With `n_changes`, one that gives about as many.
    sigma : float
        The sd of the noise: as given, as the automatic rule used it, or from first differences.
    correlation : float
        The lag-1 correlation that the automatic rule allowed for; 0 under other rules.
    method, rule : str
        How it was fitted. `rule` is "penalty" or "n_changes" if one of those was given.
    t : ndarray or None
        For ``method="original"``, the final t of each observed point.
    n_steps : int or None
        For ``method="original"``, the steps of Adam that were taken.
    converged : bool or None
        For ``method="original"``, whether t settled before the last step allowed.

    Examples
    --------
    >>> result = fc.detect([2, 2, 2, None, 8, 8, 8])
    >>> result.changepoints.tolist(), result.n_missing, result.fitted.tolist()
    ([4], 1, [2.0, 2.0, 2.0, 2.0, 8.0, 8.0, 8.0])
    """

    @cached_property
    def hints(self) -> tuple[str, ...]:
        """Warnings, in words, that the signal can be read in another way, or is described badly."""
        return find_hints(self)

    def segments(self) -> dict[str, Any]:
        """A table of the segments, as columns by name.

        Returns
        -------
        dict of arrays
            ``start``, ``stop`` (one past the end), ``count`` of observed points, ``mean``
            and ``std``. With an index, also ``start_label`` and ``end_label``, which are
            those of the first and the last position. Other models add ``level`` and ``slope``,
            ``sd``, or ``rate``. With recurring levels, ``level`` numbers them from 0,
            lowest first. With a season, ``amplitude`` is half its range there.
            Channels have those of their model each, as ``mean_<name>``.

        Examples
        --------
        >>> fc.detect([1, 3, 1, 3, 20, 20], n_changes=1).segments()["mean"].tolist()
        [2.0, 20.0]
        """
        edges, unit = self._edges, self._parts[0].times.unit
        table = {"start": edges[:-1], "stop": edges[1:].copy()}
        if (index := self._source.labels) is not None:
            table |= {"start_label": index[edges[:-1]], "end_label": index[edges[1:] - 1]}
        table["count"] = np.diff(self._table["stop"], prepend=0)
        table |= self._shown() if self.channels else self._parts[0].parameters()
        table |= self._named([part.amplitudes(edges) for part in self._parts])
        if (labels := self._labels) is not None:
            table["level"] = labels
        if unit != "point":
            table["slope_per"] = np.full(len(self.means), unit, object)
        return table

    def _shown(self) -> dict[str, Any]:
        """The parameters that are printed."""
        names = [k for k in FAMILIES[self.model].shown if k != "std" or not self.channels]
        tables = [part.parameters() for part in self._parts]
        return self._named([{name: table[name] for name in names} for table in tables])

    def changes(self, level: float = 0.95) -> dict[str, Any]:
        """A table of the changes, as columns by name. This reads the signal again.

        Parameters
        ----------
        level : float
            The confidence level of the intervals.

        Returns
        -------
        dict of arrays
            ``position``, ``jump``, the jump's ``std_error``, the ``lower`` and ``upper``
            ends (both included) of an interval for the position, and a ``p_value`` that
            allows for the search. ``probability`` is that of a true change in or next to the
            interval. ``level_before`` and ``level_after`` are in the data's own terms: with any
            drift, and without any season. With an index, also ``label``, ``lower_label`` and
            ``upper_label``. With `known`, a column of that name marks those changes.
            Other models have ``slope_change`` or ``sd_change``, with standard
            errors. For channels, ``channels`` names those that moved, and each has its
            own columns, as ``jump_<name>`` and ``std_error_<name>``.

        Examples
        --------
        >>> y, _ = fc.datasets.staircase(1, 100, jump=3)
        >>> changes = fc.detect(y).changes()
        >>> bool(changes["lower"][0] <= 100 <= changes["upper"][0])
        True
        """
        describe = describe_panel if self._stored_parts else describe_changes
        table = describe(self, check_number("level", level, above=0, below=1))
        if axis := self._source.axis:  # a change just after a gap may lie anywhere in it
            table["lower"] = table["lower"] - (axis.gaps_before(table["lower"]) > SKIPPED)
        gains, plain, odds = table.pop("gain"), table.pop("plain"), self._own_odds
        if (
            odds is None
        ):  # they were not chosen by their odds, so they meet the default's price here
            fee = price(max(int(self._table["stop"][-1]), 2), self.n_changes)
            odds = STEEPNESS * (np.nan_to_num(gains) - fee - FAMILIES[self.model].surcharge)
            if self.rule == "auto":  # it has found them probable enough, by a test of its own
                odds = np.maximum(odds, odds_of(self._allowance.min_probability))
        table["probability"] = probabilities(odds)
        table = as_told(table, plain, self._allowance)
        if (index := self._source.labels) is not None:
            ends = {f"{end}_label": index[table[end]] for end in ("lower", "upper")}
            table = {"position": None, "label": self.labels} | table | ends
        return table | self._levels_beside()

    def _levels_beside(self) -> dict[str, Any]:
        """On both sides of each change, with the drift and without the season."""
        pairs = (part.levels_beside(self.changepoints) for part in self._parts)
        return self._named([{"level_before": a, "level_after": b} for a, b in pairs])

    def to_frame(self, table: TableName = "segments", *, level: float = 0.95) -> "DataFrame":
        """One of the tables as a pandas data frame.

        Parameters
        ----------
        table : {"segments", "changes", "levels", "transitions", "coefficients"}
            The first two are `segments` and `changes`. The next two need recurring levels. "levels"
            has ``level``, ``mean``, ``std``, ``count`` of points, their ``share``, ``visits`` and
            ``mean_dwell``, which leaves out the first and the last visit. "transitions" has
            ``from``, ``to``, ``count``, and ``rate`` over the time spent at ``from``. Time is that
            of the signal, or else points. With dates, dwells are durations and rates per second.
            "coefficients" has the ``name``, ``value`` and ``std_error`` of each covariate.
        level : float
            As in `changes`.

        Examples
        --------
        >>> fc.detect([0, 0, 0, 5, 5]).to_frame()
           start  stop  count  mean  std
        0      0     3      3   0.0  0.0
        1      3     5      2   5.0  0.0
        """
        pandas = require("pandas", "pandas", "to_frame")
        return pandas.DataFrame(self._named_table(table, level))

    def _named_table(self, name: str, level: float = 0.95) -> dict[str, Any]:
        if check_choice("table", name, TABLES) == "changes":
            return self.changes(level)
        if name == "segments":
            return self.segments()
        tables = {"levels": level_table, "transitions": transition_table}
        return tables.get(name, coefficient_table)(self)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        level: float | None = 0.95,
        kind: Literal["signal", "dwells"] = "signal",
    ) -> "Axes":
        """Draw the signal, its steps, their intervals, and any baseline and spikes.

        This reads the signal again.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.
        level : float or None
            The confidence level of the intervals, or None to leave them out.
        kind : {"signal", "dwells"}
            With recurring levels, "dwells" draws a histogram of how long their visits last.

        Examples
        --------
        >>> fc.detect(fc.datasets.staircase()[0]).plot().get_xlabel()
        'position'
        """
        if check_choice("kind", kind, ("signal", "dwells")) == "dwells":
            return plot_dwells(self, ax)
        intervals = None if level is None else (level, self.changes(level))
        return (plot_channels if self.channels else plot_result)(self, ax, intervals)

    def _heading(self) -> list[str]:
        return [display.title(self), display.how(self), *display.allowing(self.allowed_for)]

    @property
    def allowed_for(self) -> tuple[str, ...]:
        """What was taken for something other than changes, in the words of the summary."""
        if not self.channels:
            levels = () if self._levels is None else (display.counted(len(self._levels), "level"),)
            return (*display.allowances(self._allowance, len(self.outliers)), *levels)
        each = Counter(k for part in self._parts for k in display.allowances(part.allowance, 0))
        found = [f"{k} in {display.counted(count, 'channel')}" for k, count in each.items()]
        found += display.allowances(NOTHING_SOUGHT, len(self.outliers))
        return (*found, *["shared noise"] * self._shared)

    def _moves(self) -> list[str]:
        """For each change, the channels that moved most, and how far their parameters did."""
        kind, names, words = FAMILIES[self.model], self.channels or (), []
        keys = [key for key in kind.shown if key not in ("level", "std")]
        moves = [np.diff([part.columns[key] for key in keys]).T for part in self._parts]
        form = " ".join(f"{key} " * (len(keys) > 1) + "{:+.3g}" for key in keys)
        for row, numbers in enumerate(moved(self._gains, kind.freedom)):
            shown = [f"{names[k]}: {form.format(*moves[k][row])}" for k in numbers[:3]]
            more = [f"{len(numbers) - 3} more"] if len(numbers) > 3 else []
            words.append(", ".join(shown + more) or "none stands out")
        return words

    def _sides(self) -> dict[str, Any]:
        """Columns that show each change at a glance, without reading the signal."""
        if self.channels:
            return {"moved": np.array(self._moves(), object)}
        shown = {k: own for k, own in self._shown().items() if k not in ("level", "std")}
        sides = {"before": slice(-1), "after": slice(1, None)}
        return {
            f"{k}_{side}": own[rows] for k, own in shown.items() for side, rows in sides.items()
        }

    def _magnitudes(self) -> Floats:
        """The size of each change, to rank it by. Channels have no common unit but their noise."""
        units = [np.sqrt(part.unit) if self.channels else 1.0 for part in self._parts]
        sizes = [part.jumps(self.changepoints)[0].max(axis=0) for part in self._parts]
        largest: Floats = np.max(np.transpose(sizes) / np.maximum(units, 1e-100), axis=1)
        return largest

    def _printed(self) -> dict[str, Any]:
        """The columns of ``segments`` that are shown."""
        table, shown = self.segments(), self._shown()
        first = {name: table[name] for name in list(table)[: list(table).index("count") + 1]}
        if len(shown) > MOST_PRINTED:
            shown = {"moved": np.array(["", *self._moves()], object)}
        if np.ptp(sizes := table.get("amplitude", 0.0)) > 0 and self.model != "poisson":
            shown["amplitude"] = sizes
        if self._is_known.any():
            shown["known"] = np.where(np.append(False, self._is_known), "yes", "")
        return first | shown | ({} if self._levels is None else {"level": table["level"]})

    def summary(self) -> str:
        """The result in a few lines, with any `hints`. This is what it prints as.

        Examples
        --------
        >>> fc.detect([0, 0, 0, 5, 5]).summary().splitlines()[0]
        '1 change in 5 points'
        """
        return display.page_text(self._heading(), self._printed(), display.notes(self.hints))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return display.page_html(self._heading(), self._printed(), display.notes(self.hints))
