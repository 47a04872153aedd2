"""What the stages in ``generic/`` ask of a model.

A model is a named tuple of the signal and any constants, with the methods of ``Model``. They
are compiled into the stages, so only the models in use are ever compiled. The statistics of a
run of points are a row of ``width`` floats. Its first item counts the observed points, and a
row of zeros is an empty run. A point of weight w costs what w copies of it would.

A model whose ``gain`` is slow can add ``may_gain(left, right, least)``, a quick test that is
False only if the gain is at most ``least``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from numba.extending import overload

from ..machine.arrays import Floats
from ..machine.compiler import METHOD_OPTIONS, kernel

#: The second item of a row is the weight, in a model of one channel.
COUNT, WEIGHT = range(2)


class Model(Protocol):
    """The cost of a run is at least the sum of the costs of its parts."""

    @property
    def values(self) -> Floats:
        """The signal, with a column for each channel, and NaN where it is missing."""

    @property
    def width(self) -> int:
        """The length of a row."""

    @property
    def is_tied(self) -> bool:
        """Whether its segments are tied together by a method ``carry``: see ``slope``."""

    @property
    def bias(self) -> float:
        """In noise, windows of m points gain about m / (m - bias) times as much as long ones."""

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        """Write the row of the few points ``start:stop``."""

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        """Write the row of two runs together. ``out`` may be either of them."""

    def cost(self, row: Floats) -> float:
        """The cost of a run as one segment: its RSS, or -2 ln likelihood."""

    def gain(self, left: Floats, right: Floats) -> float:
        """What a change between two runs saves. Neither is empty."""


class OneChannel(NamedTuple):
    """The fields of every model of one channel, which let ``stack`` serve them all."""

    values: Floats
    weights: Floats  #: a column for each channel, or one for all, or no rows
    times: Floats  #: from 0 up, or nothing if they are the positions
    channel: int  #: its column
    constant: float
    usual: float  #: a typical value


def _compiled(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels, whose body ``resolve`` picks from the types of its arguments."""

    def call(model: Any, *arguments: Any) -> Any:
        raise NotImplementedError("for compiled code only")

    call.__name__ = call.__qualname__ = resolve.__name__
    overload(call, strict=False, jit_options=METHOD_OPTIONS)(resolve)
    return call


def _method(name: str, otherwise: Callable[..., Any] | None = None) -> Callable[..., Any]:
    """Calls this method of its first argument, if there is one."""

    def resolve(model, *arguments):  # type: ignore[no-untyped-def]
        return getattr(model.instance_class, name, otherwise)

    resolve.__name__ = name
    return _compiled(resolve)


summarise, pool, cost, gain = map(_method, ("summarise", "pool", "cost", "gain"))
carry = _method("carry", lambda self, row, before, out: None)
may_gain = _method("may_gain", lambda self, left, right, least: True)


@kernel(inline=True)
def weight_at(weights: Floats, i: int, channel: int) -> float:
    """The weight of a point."""
    return weights[i, channel if weights.shape[1] > 1 else 0] if len(weights) else 1.0


@_compiled
def of_channel(model, k, constants):  # type: ignore[no-untyped-def]
    """The same model for channel k, whose ``constant`` and ``usual`` are ``constants[k]``."""
    kind = model.instance_class
    return lambda model, k, constants: kind(
        model.values, model.weights, model.times, k, constants[k, 0], constants[k, 1]
    )
