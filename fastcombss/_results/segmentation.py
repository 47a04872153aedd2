"""What was found in a signal: the data behind a Result, which its tables and plots work on."""

import dataclasses
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._input.source import Source
from .._noise.allowance import NOTHING_SOUGHT, Allowance
from ..kernels.machine.arrays import Floats, Ints, Table

A = TypeVar("A", bound=NDArray[Any])


def frozen(array: A) -> A:
    """A view that cannot be written to."""
    view = array.view()
    view.setflags(write=False)
    return view


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Segmentation:
    """The fields of a Result, and what follows from them at once."""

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
    _allowance: Allowance = NOTHING_SOUGHT

    @property
    def model(self) -> str:
        """The model that was fitted."""
        return "mean"

    @property
    def channels(self) -> tuple[Any, ...] | None:
        """The names of several channels, or their numbers. None for one channel."""
        return None

    @property
    def _cost(self) -> float:
        """What was minimised, without the penalties."""
        return self.rss

    def _fitted_at(self, positions: Ints) -> Floats:
        """``fitted`` at some rising positions."""
        rows = np.searchsorted(self.changepoints, positions, side="right")
        return self.means[rows] + self._allowance.at(positions)  # type: ignore[no-any-return]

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
        """The positions of the spikes, which were left out."""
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
    def period(self) -> float | None:
        """The period of the season in points, or None. Of several, that of the strongest."""
        periods = self._allowance.periods
        return (int(periods[0]) if periods[0].is_integer() else periods[0]) if periods else None

    @property
    def drift(self) -> float | None:
        """The root mean square of the drift's move from one point to the next, or None."""
        return self._allowance.step

    @property
    def baseline(self) -> Floats:
        """Season plus drift at every position, or zeros: a new array of length n."""
        return self._allowance.between(0, self.n)

    @property
    def fitted(self) -> Floats:
        """The mean of its segment plus the baseline, at every position: a new array."""
        steps = np.repeat(self.means, np.diff(self.changepoints, prepend=0, append=self.n))
        if self._allowance.has_baseline:
            steps += self.baseline
        return steps
