"""What the stages in ``generic/`` ask of a model.

A model is a named tuple of the signal and any constants, with the methods of ``Model``. They
are compiled into the stages, so only the models in use are ever compiled. The statistics of a
run of points are a row of ``width`` floats. Its first item counts the observed points, and a
row of zeros is an empty run.
"""

from collections.abc import Callable
from typing import Any, Protocol

from numba.extending import overload

from ..machine.arrays import Floats
from ..machine.compiler import METHOD_OPTIONS

COUNT = 0


class Model(Protocol):
    """The cost of a run is at least the sum of the costs of its parts.

    A model whose segments are tied together also has ``carry``: see ``slope``.
    One whose short runs gain more by chance has a ``bias``: see ``normal``.
    """

    @property
    def values(self) -> Floats:
        """The signal, with NaN where it is missing."""

    @property
    def width(self) -> int:
        """The length of a row."""

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        """Write the row of the few points ``start:stop``."""

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        """Write the row of two runs together. ``out`` may be either of them."""

    def cost(self, row: Floats) -> float:
        """The cost of a run as one segment: its RSS, or -2 ln likelihood."""

    def gain(self, left: Floats, right: Floats) -> float:
        """What a change between two runs saves. Neither is empty."""


def _carry_nothing(self: Any, row: Floats, before: Floats, out: Floats) -> None:
    pass


def _method(name: str, default: Any = None) -> Callable[..., Any]:
    """A function for kernels, which calls this method of its first argument."""

    def call(model: Any, *arguments: Any) -> Any:
        raise NotImplementedError("for compiled code only")

    call.__name__ = call.__qualname__ = name

    @overload(call, strict=False, jit_options=METHOD_OPTIONS)
    def resolve(model, *arguments):  # type: ignore[no-untyped-def]
        return getattr(model.instance_class, name, default)

    return call


summarise, pool, cost, gain = map(_method, ("summarise", "pool", "cost", "gain"))
carry = _method("carry", _carry_nothing)
