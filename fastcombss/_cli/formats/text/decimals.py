"""Plain decimals such as -12.345 as floats: the same ones that Python gives, five times as fast."""

import numpy as np

from ....kernels.machine.arrays import Floats, Table
from .cells import characters

#: So many digits fit an int64.
MOST_DIGITS = 18
POWERS = np.array([float(10**k) for k in range(MOST_DIGITS + 1)])


def _halves(x: Floats) -> tuple[Floats, Floats]:
    """Two parts of 26 bits, whose products are exact (Dekker, 1971)."""
    high = (scaled := x * (2.0**27 + 1)) - (scaled - x)
    return high, x - high


def _quotients(whole: Table, powers: Floats) -> Floats:
    """Correctly rounded. Beyond 2^53 that takes the remainder of a first division."""
    near = whole.astype(np.float64)
    first: Floats = near / powers
    if whole.max() <= 2**53:
        return first
    (a, b), (c, d), product = _halves(first), _halves(powers), first * powers
    lost = a * c - product + a * d + b * c + b * d
    return first + (near - product - lost + (whole - near.astype(np.int64))) / powers  # type: ignore[no-any-return]


def plain_decimals(cells: Table, mark: str) -> Floats:
    """NaN for any cell that holds more than a minus, some digits and one decimal mark."""
    letters = np.ascontiguousarray(characters(cells)[:, : MOST_DIGITS + 3].T)
    is_digit, is_mark, negative = letters - 48 < 10, letters == ord(mark), letters[0] == ord("-")
    ranks = np.arange(1, len(letters) + 1, dtype=np.uint8)[:, None]
    digits, marks, lengths, before = (
        np.add.reduce(each.view(np.uint8), dtype=np.uint8)
        for each in (is_digit, is_mark, letters > 0, is_mark * ranks)
    )
    plain = (digits + marks + negative == lengths) & (marks < 2) & (digits - 1 < MOST_DIGITS)
    whole = np.zeros(len(cells), np.int64)
    for factor, digit in zip(
        1 + 9 * is_digit.view(np.uint8), (letters - 48) * is_digit, strict=True
    ):
        whole *= factor
        whole += digit
    sizes = _quotients(whole * plain, POWERS[(lengths - before) * (marks * plain)])
    return np.where(plain, sizes * (1.0 - 2 * negative), np.nan)
