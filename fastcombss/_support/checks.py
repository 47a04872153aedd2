"""Checks of scalar arguments, with messages that name the argument and what it takes."""

import contextlib
import math
import numbers
from collections.abc import Collection, Iterator

import numpy as np


def _scalar(value: object) -> object:
    return (
        value.item() if isinstance(value, (np.ndarray, np.generic)) and value.ndim == 0 else value
    )


def check_number(
    name: str,
    value: object,
    *,
    at_least: float = -math.inf,
    above: float = -math.inf,
    below: float = math.inf,
) -> float:
    """A finite real number within the given limits."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real, np.floating)):
        several = name in ("pen", "penalty") and isinstance(value, list | tuple | np.ndarray)
        remedy = ": to try several, use fastcombss.path(y, penalties)" if several else ""
        raise TypeError(f"{name} must be a number, not {value!r:.60}{remedy}")
    number = float(value)
    if not (number >= at_least and above < number < below):
        limits = (("at least", at_least), ("above", above), ("below", below))
        wanted = " and ".join(f"{word} {limit:g}" for word, limit in limits if math.isfinite(limit))
        raise ValueError(f"{name} must be a finite number {wanted}".rstrip() + f", not {value!r}")
    return number


def check_count(name: str, value: object, *, at_least: int) -> int:
    """A whole number from ``at_least`` up."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r:.60}")
    if int(value) < at_least:
        raise ValueError(f"{name} must be at least {at_least}, not {value}")
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """One of some strings."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r:.60}"
        )
    return value


def check_flag(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, or None, not {value!r:.60}")
    return bool(value)


@contextlib.contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Say which of several signals an error is about."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{culprit}: {error}") from None
