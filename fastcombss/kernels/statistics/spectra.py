"""The loops around a periodogram: what goes into the transform, and the peaks that come out."""

import math

from ..machine.arrays import Floats
from ..machine.compiler import kernel

#: A peak is beyond doubt at this share of the surprise that a search must find. With c cycles,
#: FEW_CYCLES + c / CYCLES_TO_RISE of it makes a rough one.
SURE, FEW_CYCLES, CYCLES_TO_RISE = 0.75, 0.2, 40.0
#: A weaker peak is worth a fold too at this share. A lower one finds faint seasons, and takes time.
CLEAR = 2.0


@kernel
def accumulated(moves: Floats, usual: float, limit: float, level: bool, out: Floats) -> None:
    """The running sum, from 0, of moves that are clipped at ``limit`` around the ``usual`` one.

    With ``level``, its least-squares line is taken out.
    """
    n = len(out)
    out[0] = running = summed = lever = 0.0
    for i in range(n - 1):
        move = moves[i] - usual
        move = limit if move > limit else -limit if move < -limit else move
        running += move if level else move + usual
        out[i + 1] = running
        summed += running
        lever += running * (i + 1.5 - 0.5 * n)
    slope = 12.0 * lever / (n * (n * (n * 1.0) - 1.0))
    for i in range(n if level else 0):
        out[i] -= summed / n + slope * (i + 0.5 - 0.5 * n)


@kernel
def strongest_peaks(
    power: Floats, floor: Floats, finer: int, figures: tuple[float, float, float, float]
) -> tuple[int, int, int]:
    """The bins of the sure and of the rough peak with the most power for its frequency, or 0.

    The third is the most surprising one, which steps that nearly repeat would otherwise hide.
    ``floor`` is that of power (cycles + 1)^2, at every ``finer``-th bin from that one on. The
    ``figures`` are the cycles in one bin, the fewest that count, the floor's degrees of freedom,
    and the surprise that one cycle needs.
    """
    cycle, fewest, freedom, price = figures
    sure = rough = clearest = 0
    most_sure, most_rough, most_share = 0.0, 0.0, CLEAR
    for row in range(len(floor)):
        first = finer * row + finer // 2 + 1
        for k in range(first, first + finer if first + finer < len(power) else len(power)):
            cycles, own = k * cycle, power[k]
            flat = own * (cycles + 1.0) * (cycles + 1.0)
            if not (flat > 3.0 * floor[row] and cycles >= fewest):
                continue
            if own < power[k - 1] or (k + 1 < len(power) and own < power[k + 1]):
                continue
            surprise = freedom * math.log(1.0 + flat / floor[row] / freedom)
            share = surprise / (price + math.log(cycles))
            if share > most_share:
                clearest, most_share = k, share
            if share > SURE and own > most_sure * k:
                sure, most_sure = k, own / k
            if own > most_rough * k and (
                share > SURE or share > FEW_CYCLES + cycles / CYCLES_TO_RISE
            ):
                rough, most_rough = k, own / k
    return sure, rough, clearest
