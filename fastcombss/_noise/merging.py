"""Changes too small to report, whose segments are merged."""

from collections.abc import Callable

import numpy as np

from ..kernels.machine.arrays import Floats, Ints, Table
from .series import lengths, moves_in

#: Rounding error reaches this many units in the last place of a float64, and of a float32.
ROUNDING = {8: 64 * 2.0**-52, 4: 2 * 2.0**-23}
#: From a table of SEGMENT and the numbers of its changes among the first ones, to how far each
#: change reaches towards being kept: 1 or more keeps it.
Merit = Callable[[Table, Ints], Floats]


def pooled_rows(pieces: Table, lasts: Ints) -> Table:
    """The table of SEGMENT that pools these pieces up to each of the rows ``lasts``."""
    firsts = np.append(0, lasts[:-1] + 1)
    owners = np.repeat(np.arange(len(lasts)), lasts - firsts + 1)
    table = pieces[lasts]
    steps = pieces["mean"] - table["mean"][owners]
    table["weight"] = np.add.reduceat(pieces["weight"], firsts)
    shifts = np.add.reduceat(pieces["weight"] * steps, firsts) / table["weight"]
    steps -= shifts[owners]
    table["mean"] += shifts
    table["rss"] = np.add.reduceat(pieces["rss"] + pieces["weight"] * steps * steps, firsts)
    table["roughness"] = np.add.reduceat(pieces["roughness"], firsts)
    return table


def staying(merits: Floats) -> Table:
    """Flag all the changes but the weakest of those with a merit below 1."""
    # Neighbours never go together. Ties go by turns, or a long row of them would take long.
    ranks = np.argsort(np.lexsort((np.arange(len(merits)) % 2, merits)))
    around = np.pad(ranks, 1, constant_values=len(merits))
    flags: Table = (merits >= 1) | (ranks > np.minimum(around[:-2], around[2:]))
    return flags


def merged(table: Table, merit: Merit) -> tuple[Table, Ints]:
    """Merge across the changes that fall short, weakest first. Also returns which are kept."""
    kept = np.arange(len(table) - 1)
    while len(kept) and (merits := merit(table, kept)).min() < 1:
        rows = np.flatnonzero(staying(merits))
        table, kept = pooled_rows(table, np.append(rows, len(kept))), kept[rows]
    return table, kept


def beyond_rounding(origin: float, itemsize: int) -> Merit:
    """Keeps all but jumps in the last digits, between segments that vary no more than that."""

    def merit(table: Table, _: Ints) -> Floats:
        error = ROUNDING[itemsize] * np.abs(table["mean"] + origin)
        still = table["rss"] <= table["weight"] * error * error
        jumps = np.abs(moves_in(table["mean"]))
        # Large whole numbers are exact.
        doubtful = still[1:] & still[:-1] & (jumps < 1)
        shares: Floats = np.divide(
            jumps, error[1:], out=np.ones(len(jumps)), where=doubtful & (jumps < error[1:])
        )
        return shares

    return merit


def long_enough(min_size: int) -> Merit:
    """Keeps all but the smaller jump beside each segment that is too short."""

    def merit(table: Table, _: Ints) -> Floats:
        sizes, jumps = lengths(table["stop"]), np.abs(moves_in(table["mean"]))
        short = np.minimum(sizes[1:], sizes[:-1]) < min_size
        return np.where(short, 0.5 * jumps / (jumps.max() or 1.0), np.inf)

    return merit
