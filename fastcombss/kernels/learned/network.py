"""A perceptron with two hidden layers, averaged over each row and its mirror image."""

from typing import NamedTuple

import numpy as np

from ..machine.arrays import Singles
from ..machine.compiler import kernel
from ..machine.lanes import load, maximum, store

#: Rows are taken TILE at a time. The width of every layer is a multiple of UNITS.
TILE, UNITS = 8, 16


class Network(NamedTuple):
    """Each matrix is flat, with a row for each input and then a row of biases."""

    whole: Singles  #: from the statistics of the whole signal to the first layer
    first: Singles  #: from a candidate's to the same; its biases are those of ``whole``
    second: Singles
    last: Singles  #: to UNITS outputs


@kernel
def _product(
    rows: Singles, pitch: int, count: int, matrix: Singles, width: int, out: Singles
) -> None:
    """Add to TILE rows of ``out`` the first ``count`` items of each of ``rows``, times a matrix."""
    step = np.uintp(pitch)
    for j in range(0, width, UNITS):
        a, b = load(out, j, UNITS), load(out, j + width, UNITS)
        c, d = load(out, j + 2 * width, UNITS), load(out, j + 3 * width, UNITS)
        e, f = load(out, j + 4 * width, UNITS), load(out, j + 5 * width, UNITS)
        g, h = load(out, j + 6 * width, UNITS), load(out, j + 7 * width, UNITS)
        for k in range(count):
            w, at = load(matrix, k * width + j, UNITS), np.uintp(k)
            a, b, at = a + w * rows[at], b + w * rows[at + step], at + step + step
            c, d, at = c + w * rows[at], d + w * rows[at + step], at + step + step
            e, f, at = e + w * rows[at], f + w * rows[at + step], at + step + step
            g, h = g + w * rows[at], h + w * rows[at + step]
        at = j  # type: ignore[assignment]
        for sums in (a, b, c, d, e, f, g, h):
            store(out, at, sums)
            at += width


@kernel
def _repeat(source: Singles, width: int, out: Singles) -> None:
    """Put the last row of the source into TILE rows of ``out``."""
    for k in range(0, TILE * width, UNITS):
        store(out, k, load(source, len(source) - width + k % width, UNITS))


@kernel
def forward(
    net: Network, whole: Singles, rows: Singles, shape: tuple[int, int], room: Singles, out: Singles
) -> None:
    """Write UNITS outputs for each of the squashed ``rows``, which fill a whole number of tiles.

    ``shape`` is the number of statistics of one side, and of the candidate itself. The second block
    of a row changes its sign in the mirror image. ``room`` holds five tiles of the first layer.
    """
    sided, own = shape
    pitch, width = 2 * sided + own, len(net.whole) // (len(whole) + 1)
    narrow, size = len(net.second) // (width + 1), TILE * width
    shared, even, odd = room[:size], room[size : 2 * size], room[2 * size : 3 * size]
    first, second = room[3 * size : 4 * size], room[4 * size :]
    _repeat(net.whole, width, shared)
    _product(whole, 0, len(whole), net.whole, width, shared)
    for tile in range(len(rows) // (TILE * pitch)):
        at, outputs = tile * TILE * pitch, out[tile * TILE * UNITS :]
        for k in range(0, size, UNITS):
            store(even, k, load(shared, k, UNITS))
            store(odd, k, load(shared, k, UNITS) * 0.0)
        for start, count in ((0, sided), (sided, sided), (2 * sided, own)):
            sums = odd if start == sided else even
            _product(rows[at + start :], pitch, count, net.first[start * width :], width, sums)
        _repeat(net.last, UNITS, outputs)
        for sign in (1.0, -1.0):
            for k in range(0, size, UNITS):
                store(first, k, maximum(load(even, k, UNITS) + load(odd, k, UNITS) * sign, 0.0))
            _repeat(net.second, narrow, second)
            _product(first, width, width, net.second, narrow, second)
            for k in range(0, TILE * narrow, UNITS):
                store(second, k, maximum(load(second, k, UNITS), 0.0) * 0.5)
            _product(second, narrow, narrow, net.last, UNITS, outputs)
