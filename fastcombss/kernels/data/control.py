"""The two words through which a running kernel and its caller talk."""

import ctypes

import numpy as np

from ..machine.compiler import interpreted_as, kernel
from ..machine.memory import peek, poke

#: The caller sets ``cancelled``. Kernels write the point that they have ``reached``.
CONTROL = np.dtype([("cancelled", "i8"), ("reached", "i8")])
_REACHED = 8


@interpreted_as(lambda control: bool(ctypes.c_int64.from_address(control).value))
def cancelled(control: int) -> bool:
    """Whether the caller has given up, so that loops should return, with any result."""
    return peek(control) != 0  # type: ignore[no-any-return]


@kernel(inline=True)
def report(control: int, position: int) -> bool:
    """Tell the caller how far a long loop has come, and return whether it should stop."""
    poke(control + _REACHED, position)
    return peek(control) != 0  # type: ignore[no-any-return]
