"""The interface of ruptures, for scripts that move over."""

import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .._input.adapters import as_column
from .._input.channels import as_frame, checked_channels, has_channels
from .._input.options import Method, Plan, make_plan, refuse_unbuilt
from .._input.timing import warn_if_unordered
from .._results.build import warn_about
from .._run.dispatch import run_any
from .._support.checks import check_count, check_number
from .._support.threads import Job

F = TypeVar("F", bound=Callable[..., Any])
#: The models of ruptures, and ours.
RUPTURES_MODELS = {"l2": "mean", "normal": "normal", "clinear": "slope"}
#: What ruptures adds to each variance under "normal".
RUPTURES_FLOOR = 1e-6
PLAIN: dict[str, Any] = {"robust": False, "period": False, "drift": False}


def _warning_of_counts(method: F) -> F:
    """Warn if a method is given ``n_bkps`` by position."""
    position = method.__code__.co_varnames.index("n_bkps")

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


class Combss:
    """A stand-in for the estimators of ruptures.

    Parameters
    ----------
    model : {"l2", "normal", "clinear"}
        The mean, the mean and the variance, or joined lines: of one channel, or of each of several.
    custom_cost, params : None
        Present so that arguments line up with those of ruptures.
    min_size : int, optional
        The fewest points in a segment: as in ruptures 2, or 3 for "clinear"; 1 for "original".
    jump : int
        Accepted and not needed: every position is considered.
    kernel : {"linear"}
        The model "l2", as ``KernelCPD`` names it.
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
    _model = "mean"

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
        if not isinstance(model, str) or model not in RUPTURES_MODELS or kernel != "linear":
            raise ValueError(
                "fastcombss has the models 'l2', 'normal' and 'clinear', and kernel='linear': "
                "use one of those"
            )
        if custom_cost is not None or params:
            raise ValueError("fastcombss takes no custom_cost or params: leave them out")
        check_count("jump", jump, at_least=1)
        if min_size is None:
            min_size = 1 if method == "original" else 3 if model == "clinear" else 2
        self.min_size, self.method, self._model = min_size, method, RUPTURES_MODELS[model]
        self._plan()
        self._signal: Any = None

    def _plan(self, **options: Any) -> Plan:
        own = {"model": self._model, "method": self.method, "min_size": self.min_size}
        return dataclasses.replace(make_plan(own | options), floor=RUPTURES_FLOOR)

    def fit(self, signal: Any) -> "Combss":
        """Take a signal of shape (n,) or (n, d), and return this estimator."""
        if has_channels(signal):
            refuse_unbuilt(self._plan(), channels=True)
            first: Any = checked_channels(as_frame(signal), None, 1)[0]
            self._signal = signal
        else:
            self._signal = (first := as_column(signal, "signal")).values
        warn_if_unordered([first], 2)
        return self

    @property
    def n_samples(self) -> int | None:
        """The length of the signal, or None before `fit`."""
        return None if self._signal is None else len(self._signal)

    @_warning_of_counts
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
            plan = dataclasses.replace(self._plan(), rule="rss", value=bound, sigma=1.0, **PLAIN)
        else:
            plan = self._plan(
                n_changes=None if n_bkps is None else check_count("n_bkps", n_bkps, at_least=0),
                penalty=None if pen is None else check_number("pen", pen, at_least=0),
            )
        result = run_any(self._signal, None, plan, Job())
        warn_about([result], plan, 4)
        return [*result.changepoints.tolist(), result.n]

    @_warning_of_counts
    def fit_predict(
        self,
        signal: Any,
        n_bkps: int | None = None,
        pen: float | None = None,
        epsilon: float | None = None,
    ) -> list[int]:
        """`fit`, then `predict`."""
        return self.fit(signal).predict(n_bkps=n_bkps, pen=pen, epsilon=epsilon)
