"""The interface of ruptures, for scripts that move over."""

import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .._input.adapters import as_column
from .._input.dates import warn_if_unordered
from .._input.options import Method, make_plan
from .._run.signal import run_column
from .._support.checks import check_count, check_number
from .._support.threads import Job
from .detect import detect

F = TypeVar("F", bound=Callable[..., Any])


def _warning_of_counts(position: int) -> Callable[[F], F]:
    """Warn if a method is given a number at this position, which is that of ``n_bkps``."""

    def decorate(method: F) -> F:
        @functools.wraps(method)
        def warned(*arguments: Any, **named: Any) -> Any:
            if len(arguments) > position and arguments[position] is not None:
                warnings.warn(
                    "a number given by position is the number of changes, where ruptures' Pelt "
                    "reads it as a penalty: name it, as n_bkps= or pen=",
                    stacklevel=2,
                )
            return method(*arguments, **named)

        return cast(F, warned)

    return decorate


class Combss:
    """A stand-in for the estimators of ruptures, for changes in the mean.

    Parameters
    ----------
    model : {"l2"}
        The only model there is.
    custom_cost, params : None
        Present so that arguments line up with those of ruptures.
    min_size : int, optional
        The fewest points in a segment: 2 by default, as in ruptures, or 1 for "original".
    jump : int
        Accepted and not needed: every position is considered.
    kernel : {"linear"}
        The same model, as ``KernelCPD`` names it.
    method : {"combss", "exact", "original"}
        As in `detect`.

    Examples
    --------
    >>> y, _ = fc.datasets.staircase(jump=5)
    >>> fc.Combss(model="l2").fit(y).predict(pen=20)
    [30, 60, 90, 120, 150]
    """

    #: The step between the positions that are considered, as ruptures' functions read it.
    jump = 1

    def __init__(
        self,
        model: str = "l2",
        custom_cost: None = None,
        min_size: int | None = None,
        jump: int = 1,
        params: None = None,
        *,
        kernel: str = "linear",
        method: Method = "combss",
    ) -> None:
        if model == "linear":
            raise ValueError(
                "the first argument is a model, and ruptures' model 'linear' is a regression: for "
                "KernelCPD('linear'), write Combss(kernel='linear') or just Combss()"
            )
        if model != "l2" or kernel != "linear" or custom_cost is not None or params:
            raise ValueError(
                "fastcombss finds changes in the mean only: use model='l2' or kernel='linear', "
                "with no custom_cost or params"
            )
        check_count("jump", jump, at_least=1)
        if min_size is None:
            min_size = 1 if method == "original" else 2
        make_plan({"method": method, "min_size": min_size})
        self.min_size, self.method = min_size, method
        self._signal: Any = None

    def fit(self, signal: Any) -> "Combss":
        """Take a signal of shape (n,) or (n, 1), and return this estimator."""
        column = as_column(signal, "signal")
        warn_if_unordered([column.labels], 2)
        self._signal = column.values
        return self

    @property
    def n_samples(self) -> int | None:
        """The length of the signal, or None before `fit`."""
        return None if self._signal is None else len(self._signal)

    @_warning_of_counts(1)
    def predict(
        self, n_bkps: int | None = None, pen: float | None = None, epsilon: float | None = None
    ) -> list[int]:
        """The end of each segment, so the last is n. With no argument, the automatic rule.

        Parameters
        ----------
        n_bkps : int, optional
            The number of changes.
        pen : float, optional
            The penalty for each change.
        epsilon : float, optional
            A bound on the RSS: the answer is that of the largest penalty which meets it.
        """
        if self._signal is None:
            raise ValueError("there is no signal yet: call fit(signal) before predict")
        if sum(value is not None for value in (n_bkps, pen, epsilon)) > 1:
            raise ValueError(
                "n_bkps, pen and epsilon each set the number of changes: give only one"
            )
        if epsilon is not None:
            bound = check_number("epsilon", epsilon, at_least=0)
            plan = make_plan(
                {"method": self.method, "min_size": self.min_size, "rule": "bic", "sigma": 1.0}
            )
            plan = dataclasses.replace(plan, rule="rss", value=bound)
            result = run_column(as_column(self._signal), None, plan, Job())
        else:
            result = detect(
                self._signal,
                n_changes=None if n_bkps is None else check_count("n_bkps", n_bkps, at_least=0),
                penalty=None if pen is None else check_number("pen", pen, at_least=0),
                method=self.method,
                min_size=self.min_size,
            )
        return [*result.changepoints.tolist(), result.n]

    @_warning_of_counts(2)
    def fit_predict(
        self,
        signal: Any,
        n_bkps: int | None = None,
        pen: float | None = None,
        epsilon: float | None = None,
    ) -> list[int]:
        """`fit`, then `predict`."""
        return self.fit(signal).predict(n_bkps=n_bkps, pen=pen, epsilon=epsilon)
