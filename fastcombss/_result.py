"""What a detection returns."""

import dataclasses
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _display, _inference
from ._checks import check_choice, check_number
from ._extras import require
from ._hints import find_hints
from ._options import Plan
from ._source import Source
from .kernels import original
from .kernels.rules import Choice
from .kernels.signal import Floats, Ints, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

A = TypeVar("A", bound=NDArray[Any])

#: The version of the pickled state. Raise it with any change to that state, and teach
#: ``_restore`` to migrate the older ones.
FORMAT = 1


def frozen(array: A) -> A:
    """A view that cannot be written to."""
    view = array.view()
    view.setflags(write=False)
    return view


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The changes in one signal. It is immutable, and made by `detect`.

    Attributes
    ----------
    changepoints : ndarray of int64
        The first position of each new segment, from 0, in order. Never 0 or n.
    means : ndarray
        The mean of each segment.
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

    changepoints: Ints
    means: Floats
    penalty: float
    sigma: float
    correlation: float
    method: str
    rule: str
    t: Floats | None
    n_steps: int | None
    converged: bool | None
    _source: Source
    _table: Table  # of SEGMENT, in observed points, with means relative to the origin
    _origin: float
    _known_sigma: bool

    @property
    def n(self) -> int:
        """The length of the signal, with its missing values."""
        return len(self._source.values)

    @property
    def n_changes(self) -> int:
        """The number of changes."""
        return len(self.changepoints)

    @property
    def n_missing(self) -> int:
        """The number of missing values, which were left out."""
        return self._source.n_missing

    @property
    def outliers(self) -> Ints:
        """The positions that ``robust=True`` left out."""
        return frozen(self._source.outliers)

    @property
    def labels(self) -> Any:
        """The changes as labels of the signal's index, or `changepoints` if it has none."""
        index = self._source.labels
        return self.changepoints if index is None else index[self.changepoints]

    @cached_property
    def rss(self) -> float:
        """The weighted residual sum of squares."""
        return float(self._table["rss"].sum())

    @property
    def fitted(self) -> Floats:
        """The mean at every position: a new array of length n."""
        return np.repeat(self.means, np.diff(self.changepoints, prepend=0, append=self.n))

    @cached_property
    def hints(self) -> tuple[str, ...]:
        """Warnings, in words, that steps in the mean describe this signal badly."""
        return find_hints(self)

    def segments(self) -> dict[str, Any]:
        """A table of the segments, as columns by name.

        Returns
        -------
        dict of arrays
            ``start``, ``stop`` (one past the end), ``count`` of observed points, ``mean``
            and ``std``. With an index, also ``start_label`` and ``end_label``, which are
            those of the first and the last position.

        Examples
        --------
        >>> fc.detect([1, 3, 1, 3, 20, 20], n_changes=1).segments()["mean"].tolist()
        [2.0, 20.0]
        """
        edges = np.concatenate([[0], self.changepoints, [self.n]])
        count = np.diff(self._table["stop"], prepend=0)
        squares = self._table["rss"] * count / self._table["weight"]
        table = {"start": edges[:-1], "stop": edges[1:].copy()}
        if (index := self._source.labels) is not None:
            table |= {"start_label": index[edges[:-1]], "end_label": index[edges[1:] - 1]}
        std = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
        return table | {"count": count, "mean": self.means.copy(), "std": std}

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
            allows for the search. With an index, also ``label``, ``lower_label`` and
            ``upper_label``.

        Examples
        --------
        >>> y, _ = fc.datasets.staircase(1, 100, jump=3)
        >>> changes = fc.detect(y).changes()
        >>> bool(changes["lower"][0] <= 100 <= changes["upper"][0])
        True
        """
        table = _inference.describe_changes(self, check_number("level", level, above=0, below=1))
        if (index := self._source.labels) is not None:
            ends = {f"{end}_label": index[table[end]] for end in ("lower", "upper")}
            return {"position": None, "label": self.labels} | table | ends
        return table

    def to_frame(
        self, table: Literal["segments", "changes"] = "segments", *, level: float = 0.95
    ) -> "DataFrame":
        """`segments` or `changes` as a pandas data frame.

        Examples
        --------
        >>> fc.detect([0, 0, 0, 5, 5]).to_frame()
           start  stop  count  mean  std
        0      0     3      3   0.0  0.0
        1      3     5      2   5.0  0.0
        """
        pandas = require("pandas", "pandas", "to_frame")
        if check_choice("table", table, ("segments", "changes")) == "segments":
            return pandas.DataFrame(self.segments())
        return pandas.DataFrame(self.changes(level))

    def plot(self, ax: "Axes | None" = None, *, level: float | None = 0.95) -> "Axes":
        """Draw the signal, its fitted steps and the intervals of the changes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.
        level : float or None
            The confidence level of the intervals, or None to leave them out.

        Examples
        --------
        >>> fc.detect(fc.datasets.staircase()[0]).plot().get_xlabel()
        'position'
        """
        from ._plot import plot_result

        return plot_result(self, ax, level)

    def summary(self) -> str:
        """The result in a few lines, with any `hints`. This is what it prints as.

        Examples
        --------
        >>> fc.detect([0, 0, 0, 5, 5]).summary().splitlines()[0]
        '1 change in 5 points'
        """
        return _display.result_text(self)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return _display.result_html(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (FORMAT, _fields(self) | {"_source": _fields(self._source)})


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def _restore(version: int, state: dict[str, Any]) -> Result:
    """Stored pickles name this function, so it must keep its name and its module."""
    if version > FORMAT:
        raise ValueError("this result was stored by a newer fastcombss: upgrade to open it")
    arrays = {name: frozen(v) for name, v in state.items() if isinstance(v, np.ndarray)}
    rebuilt: dict[str, Any] = state | arrays | {"_source": Source(**state["_source"])}
    return Result(**rebuilt)


def build_result(
    source: Source, plan: Plan, choice: Choice, origin: float, trace: Floats
) -> Result:
    """Put what the kernels found in the caller's terms."""
    table, penalty, sigma, correlation = choice
    traced = len(trace) > 0
    return Result(
        frozen(source.positions(table["stop"][:-1])),
        frozen(table["mean"] + (origin + source.offset)),
        plan.value if plan.rule == "penalty" else float(penalty),
        plan.sigma or float(sigma),
        float(correlation),
        plan.method,
        plan.rule,
        frozen(trace[original.HEADER :]) if traced else None,
        int(trace[original.STEPS]) if traced else None,
        bool(trace[original.CONVERGED]) if traced else None,
        source,
        table,
        float(origin),
        plan.sigma is not None,
    )


def warn_if_unmet(results: Sequence[Result], plan: Plan) -> None:
    """Warn the caller of our caller where interval halving missed the number of changes."""
    if plan.rule != "n_changes":
        return
    missed = [i for i, result in enumerate(results) if result.n_changes != plan.value]
    if missed:
        which = f"signals {str(missed)[1:-1]:.100}: " if len(results) > 1 else ""
        warnings.warn(
            f"{which}method='original' found no lambda that gives n_changes={plan.value:.0f}, and "
            f"returns the nearest count ({results[missed[0]].n_changes}); "
            "the default method always gives the number asked for",
            RuntimeWarning,
            stacklevel=3,
        )
