"""What ``path`` returns."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .._input.options import RuleName, make_plan
from .._support.extras import require
from .._support.threads import Job
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.methods.problem import outline
from ..kernels.statistics.noise import Noise
from . import display
from .plots.path import plot_path
from .result import Result
from .segmentation import frozen

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Path(Sequence[Result]):
    """A sequence of results for one signal, made by `path`.

    Examples
    --------
    >>> y, _ = fc.datasets.staircase(jump=5)
    >>> results = fc.path(y, [10, 1e5])
    >>> results.n_changes.tolist(), results[0].changepoints.tolist()
    ([4, 0], [30, 60, 90, 120])
    """

    _results: tuple[Result, ...]
    _noise: tuple[float, ...]  #: empty, but for the mean of one channel
    #: The default's result if that allowed for anything, or a function that finds out.
    _default: Result | Callable[[], Result | None] | None = None

    def _settled_default(self) -> Result | None:
        default = self._default() if callable(self._default) else self._default
        object.__setattr__(self, "_default", default)
        return default

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_default": self._settled_default()}

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self._results)

    @property
    def penalties(self) -> Floats:
        """The penalty of each result."""
        return frozen(np.array([result.penalty for result in self]))

    @property
    def n_changes(self) -> Ints:
        """The number of changes in each result."""
        return frozen(np.array([result.n_changes for result in self], np.int64))

    @property
    def rss(self) -> Floats:
        """The residual sum of squares of each result."""
        return frozen(np.array([result.rss for result in self]))

    @property
    def _costs(self) -> Floats:
        return np.array([result._cost for result in self])

    @property
    def _is_likelihood(self) -> bool:
        return self[0].model in ("normal", "poisson")

    def _with_count(self, count: int) -> Result:
        if count not in (counts := self.n_changes):
            nearest = sorted(set(counts.tolist()), key=lambda other: abs(other - count))
            raise ValueError(
                f"no result on this path has {count} changes (the nearest have "
                f"{sorted(nearest[:2])}): detect(y, n_changes={count}) fits any count"
            )
        return self[int(np.where(counts == count, self._costs, np.inf).argmin())]

    def _warn_if_outside(self, price: float, found: Result) -> None:
        below = price < 0.99 * self.penalties.min() and found.rss > 0
        if below or (price > 1.01 * self.penalties.max() and found.n_changes > 0):
            warnings.warn(
                f"the penalty wanted, {price:.4g}, lies outside this path, so this is only its "
                "nearest result: widen the penalties, or call detect",
                RuntimeWarning,
                stacklevel=3,
            )

    def select(
        self,
        *,
        n_changes: int | None = None,
        penalty: float | None = None,
        rule: RuleName | None = None,
        sigma: float | None = None,
        alpha: float | None = None,
    ) -> Result:
        """Pick one of the results. The arguments are those of `detect`.

        A count that is not on the path is an error. A rule or a penalty picks the best
        that the path has, with a warning if it points beyond the path's range.

        With no argument, or ``rule="auto"`` alone, this is what `detect` gives. That reads the
        signal again, and need not be on the path if it allows for spikes, a season or drift.

        Examples
        --------
        >>> results = fc.path(fc.datasets.staircase(jump=5)[0])
        >>> results.select(n_changes=4).changepoints.tolist()
        [30, 60, 90, 120]
        >>> results.select(rule="bic").n_changes
        4
        """
        plan = make_plan(locals())
        if plan.rule == "auto" and sigma is None and (default := self._settled_default()):
            return default
        counts, rss = self.n_changes, self._costs
        if plan.rule == "n_changes":
            return self._with_count(int(plan.value))

        def look_up(_: object, price: float) -> Table:
            return self[int(np.lexsort((counts, rss + price * counts))[0])]._table

        job, n = Job(threads=1), int(self[0]._table["stop"][-1])
        if self._noise:
            problem = outline(n, 1, job.control, Noise(*self._noise))
            table, price, used_sigma, correlation = plan.chooser(look_up, problem, plan.goal(n))
        elif plan.rule == "penalty" and sigma is None:
            table, price, correlation = look_up(None, plan.value), plan.value, 0.0
            used_sigma = next(result.sigma for result in self if result._table is table)
        else:
            raise ValueError(
                "a rule or sigma can select only for the mean of one channel: "
                "give n_changes, penalty, or nothing"
            )
        found = next(result for result in self if result._table is table)
        self._warn_if_outside(price, found)
        return dataclasses.replace(
            found,
            rule=plan.rule,
            penalty=float(price),
            sigma=plan.sigma or float(used_sigma),
            correlation=float(correlation),
            _known_sigma=plan.sigma is not None,
        )

    def _columns(self) -> dict[str, Any]:
        columns = {"penalty": self.penalties, "n_changes": self.n_changes, "rss": self.rss}
        return columns | ({"cost": self._costs} if self._is_likelihood else {})

    def to_frame(self) -> "DataFrame":
        """The penalty, the number of changes and the RSS of each result, for pandas.

        Under the models "normal" and "poisson", also the ``cost`` that was minimised.

        Examples
        --------
        >>> fc.path([0, 0, 4, 4], [1, 100]).to_frame()
           penalty  n_changes   rss
        0      1.0          1   0.0
        1    100.0          0  16.0
        """
        return require("pandas", "pandas", "to_frame").DataFrame(self._columns())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the RSS, or the cost, against the number of changes, on ``ax`` or on a new figure.

        Examples
        --------
        >>> fc.path(fc.datasets.staircase()[0]).plot().get_xlabel()
        'number of changes'
        """
        name = "-2 ln likelihood" if self._is_likelihood else "residual sum of squares"
        return plot_path(self.n_changes, self._costs, name, ax)

    def _title(self) -> str:
        points = display.counted(self[0].n, "point")
        return f"Path of {display.counted(len(self), 'result')} for {points}"

    def __repr__(self) -> str:
        return display.page_text([self._title()], self._columns(), [])

    def _repr_html_(self) -> str:
        return display.page_html([self._title()], self._columns(), [])
