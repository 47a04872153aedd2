"""The records that pass between stages, and sums over runs of points."""

import numpy as np

from .jit import inlined, leaf
from .lanes import like, load, total, where_less
from .signal import Floats, Table

#: A run of points merged into one. It starts where the row before it stops.
POINT = np.dtype([("stop", "i8"), ("weight", "f8"), ("mean", "f8")])
#: A run with its residual sum of squares, and its weighted squared first differences.
SEGMENT = np.dtype([*POINT.descr, ("rss", "f8"), ("roughness", "f8")])
#: The same for BLOCK_SIZE points. Its roughness includes the step that enters it.
BLOCK = np.dtype([("weight", "f8"), ("mean", "f8"), ("rss", "f8"), ("roughness", "f8")])
#: Smaller blocks let refinement skip more, and take more memory.
BLOCK_SIZE = 64

ORDINALS = np.arange(8.0)


@leaf
def copy_points(source: Table, target: Table, at: int) -> int:
    """Copy a table to ``target[at:]``, and return the next free row."""
    for point in source:
        target[at] = point
        at += 1
    return at


@inlined
def pool(
    weight: float, mean: float, other_weight: float, other_mean: float
) -> tuple[float, float, float]:
    """The weight and mean of two runs together, and the RSS that merging them adds."""
    step = other_mean - mean
    share = other_weight / (weight + other_weight)
    return weight + other_weight, mean + step * share, step * step * weight * share


@inlined
def moments(
    values: Floats, weights: Floats, first: int, last: int, anchor: float, weighted: bool
) -> tuple[float, float, float, float]:
    """Sums over ``first:last`` of w, w (y - anchor), w (y - anchor)^2 and the roughness.

    The roughness adds (y_i - y_(i-1))^2 times the harmonic mean of the two
    weights, so ``first`` is at least 1. An anchor near the values avoids cancellation.
    """
    ordinals = load(ORDINALS, 0, 4)
    mass = linear = square = rough = like(ordinals, 0.0)
    for i in range(first, last, 4):
        value = load(values, i, 4)
        weight = load(weights, i, 4)
        if i + 4 > last:
            weight = where_less(ordinals, last - i, weight, 0.0)
        step = value - load(values, i - 1, 4)
        value -= anchor
        mass += weight
        linear += weight * value
        square += weight * value * value
        if weighted:
            before = load(weights, i - 1, 4)
            weight = 2.0 * weight * before / (weight + before)
        rough += weight * step * step
    return total(mass), total(linear), total(square), total(rough)
