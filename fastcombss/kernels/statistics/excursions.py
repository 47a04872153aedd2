"""Values that leave their centre: clipping them, and measuring how long and how flat they stay."""

from typing import Annotated

import numpy as np

from ..machine.arrays import Floats, Table
from ..machine.compiler import kernel
from ..machine.linking import linked
from ..machine.reductions import select_rank

#: A value is clipped, and an excursion goes on, beyond this many spreads from the centre.
CLIP = 3.0
#: An excursion's plateau is the points within this share of its depth from its median.
PLATEAU_DEPTH = 0.2
EXCURSION = np.dtype([("start", "i8"), ("stop", "i8"), ("plateau", "i8"), ("level", "f8")])


@kernel
def clip(
    values: Floats, centre: Floats, sds: Floats, spread: float, far: float, out: Floats
) -> None:
    """Clip each value at CLIP spreads from its centre, or beyond ``far`` spreads put it there.

    The spread at point i is ``spread * sds[i]``. A spike can shift the centre's edge by a point,
    so a far value stays if it is near the centre of a neighbour.
    """
    last = len(values) - 1
    for i in range(len(values)):
        value, unit = values[i], spread * sds[i]
        miss, out[i] = value - centre[i], value
        if abs(miss) > far * unit:
            before, after = centre[i - 1 if i else i], centre[i + 1 if i < last else i]
            if abs(value - before) > CLIP * unit and abs(value - after) > CLIP * unit:
                out[i] = centre[i]
        elif abs(miss) > CLIP * unit:
            out[i] = centre[i] + (CLIP * unit if miss > 0.0 else -CLIP * unit)


@kernel
def flag_far(
    values: Floats, centre: Floats, fitted: Floats, sds: Floats, reach: float, out: Table
) -> None:
    """Flag the values that lie beyond ``reach`` times their sd from both the centre and the fit."""
    for i in range(len(values)):
        limit = reach * sds[i]
        out[i] = (abs(values[i] - centre[i]) > limit) & (abs(values[i] - fitted[i]) > limit)


@linked
@kernel
def excursions(
    values: Floats,
    centre: Floats,
    sds: Floats,
    spread: float,
    far: float,
    room: Floats,
    out: Annotated[Table, EXCURSION],
) -> int:
    """Fill a table of EXCURSION, and return their number. The arguments are those of ``clip``.

    Each is a run beyond CLIP spreads on one side that reaches beyond ``far`` spreads.
    """
    count = stop = 0
    for i in range(len(values)):
        if i < stop or not abs(values[i] - centre[i]) > far * spread * sds[i]:
            continue
        side, start, stop = 1.0 if values[i] > centre[i] else -1.0, i, i
        while (
            start
            and side * (values[start - 1] - centre[start - 1]) > CLIP * spread * sds[start - 1]
        ):
            start -= 1
        while (
            stop < len(values) and side * (values[stop] - centre[stop]) > CLIP * spread * sds[stop]
        ):
            stop += 1
        size, depth, plateau = stop - start, 0.0, 0
        for k in range(size):
            room[k] = side * values[start + k]
        level = side * select_rank(room, size, size // 2)
        for k in range(start, stop):
            depth += abs(level - centre[k]) / size
        for k in range(start, stop):
            miss = abs(values[k] - level)
            plateau += miss <= PLATEAU_DEPTH * depth or miss <= 2.0 * spread * sds[k]
        row = out[count]
        row.start, row.stop, row.plateau, row.level = start, stop, plateau, level
        count += 1
    return count
