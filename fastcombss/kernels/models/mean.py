"""A constant mean: a run of points is its weight and its mean, and it costs its RSS."""

from typing import Annotated, NamedTuple

import numpy as np

from ..machine.arrays import Floats, Table
from ..machine.compiler import kernel
from ..machine.lanes import ORDINALS, like, load, total, where_less

#: A run of points merged into one. It starts where the row before it stops.
POINT = np.dtype([("stop", "i8"), ("weight", "f8"), ("mean", "f8")])
#: A run with its residual sum of squares, and its weighted squared first differences.
SEGMENT = np.dtype([*POINT.descr, ("rss", "f8"), ("roughness", "f8")])
#: The same for BLOCK_SIZE points. Its roughness includes the step that enters it.
BLOCK = np.dtype([("weight", "f8"), ("mean", "f8"), ("rss", "f8"), ("roughness", "f8")])
#: Smaller blocks let refinement skip more, and take more memory.
BLOCK_SIZE = 64
Points = Annotated[Table, POINT]
Segments = Annotated[Table, SEGMENT]
Blocks = Annotated[Table, BLOCK]


class Run(NamedTuple):
    """Some points together, and the RSS that putting them together has added."""

    weight: float
    mean: float
    rss: float


class Sums(NamedTuple):
    """Sums of w, w (y - anchor), w (y - anchor)^2, and of squared first differences."""

    weight: float
    linear: float
    square: float
    roughness: float


@kernel
def copy_points(source: Table, target: Table, at: int) -> int:
    """Copy a table to ``target[at:]``, and return the next free row."""
    for point in source:
        target[at] = point
        at += 1
    return at


@kernel
def copy_as_points(source: Segments, target: Points, at: int) -> int:
    """As ``copy_points``, from a table of SEGMENT to one of POINT."""
    for segment in source:
        point = target[at]
        point.stop, point.weight, point.mean = segment.stop, segment.weight, segment.mean
        at += 1
    return at


@kernel(inline=True)
def pool(weight: float, mean: float, other_weight: float, other_mean: float) -> Run:
    """Merge two runs."""
    step = other_mean - mean
    share = other_weight / (weight + other_weight)
    return Run(weight + other_weight, mean + step * share, step * step * weight * share)


@kernel(inline=True)
def moments(
    values: Floats, weights: Floats, first: int, last: int, anchor: float, weighted: bool
) -> Sums:
    """The sums over ``first:last``. An anchor near the values avoids cancellation.

    The roughness adds (y_i - y_(i-1))^2 times the harmonic mean of the two
    weights, so ``first`` is at least 1.
    """
    ordinals = load(ORDINALS, 0, 8)
    mass = linear = square = rough = like(ordinals, 0.0)
    for i in range(first, last, 8):
        value = load(values, i, 8)
        weight = load(weights, i, 8)
        if i + 8 > last:
            weight = where_less(ordinals, last - i, weight, 0.0)
        step = value - load(values, i - 1, 8)
        value -= anchor
        mass += weight
        linear += weight * value
        square += weight * value * value
        if weighted:
            before = load(weights, i - 1, 8)
            weight = 2.0 * weight * before / (weight + before)
        rough += weight * step * step
    return Sums(total(mass), total(linear), total(square), total(rough))
