"""The flanks of each candidate: the two others that bound the segments on its sides."""

from typing import NamedTuple

from ..machine.arrays import Floats, Ints
from ..machine.compiler import kernel
from .views import LIGHT, REST, WEIGHT, Views, mean

#: The kinds of flank: its neighbours, the nearest that are likely or likelier than itself, and
#: its neighbours at the time when it gained most, as the weakest were removed one by one.
LIKELY, BEST, NEAR = range(3)


class Candidates(NamedTuple):
    """Each array has an item for both ends of the signal too."""

    edges: Ints
    odds: Floats  #: the log odds from the round before
    gains: Floats  #: between the BEST flanks
    flanks: Ints  #: [candidate, kind, side]: a number among the edges


@kernel(inline=True)
def _gain(sums: Floats, a: int, c: int, b: int) -> float:
    left, right = sums[c, WEIGHT] - sums[a, WEIGHT], sums[b, WEIGHT] - sums[c, WEIGHT]
    cross = (sums[b, LIGHT] - sums[c, LIGHT]) * left - (sums[c, LIGHT] - sums[a, LIGHT]) * right
    return cross * cross / (left * right * (left + right))  # type: ignore[no-any-return]


@kernel(inline=True)
def _enter(winners: Ints, now: Floats, i: int) -> None:
    """Play a tournament for the least gain again, from this leaf up."""
    node = (len(now) + i) >> 1
    while node:
        first, second, before = winners[2 * node], winners[2 * node + 1], winners[node]
        winners[node] = first if now[first] <= now[second] else second
        if winners[node] == before and before != i:
            break
        node >>= 1


@kernel
def find_flanks(sums: Floats, found: Candidates, now: Floats, winners: Ints) -> None:
    """Fill ``gains`` and ``flanks``. ``now`` has room for each edge, and ``winners`` for two."""
    edges, odds, gains, flanks = found
    k = len(edges)
    for i in range(k):
        inner = 0 < i < k - 1
        now[i] = _gain(sums, edges[i - 1], edges[i], edges[i + 1]) if inner else 1e300
        gains[i], winners[k + i] = now[i] if inner else 0.0, i
        for kind in range(3):
            flanks[i, kind, 0], flanks[i, kind, 1] = i - 1, i + 1
    for node in range(k - 1, 0, -1):
        first, second = winners[2 * node], winners[2 * node + 1]
        winners[node] = first if now[first] <= now[second] else second
    # The LIKELY flanks serve as a linked list of those that remain.
    for _ in range(k - 2):
        i = winners[1]
        before, after = flanks[i, LIKELY, 0], flanks[i, LIKELY, 1]
        flanks[before, LIKELY, 1], flanks[after, LIKELY, 0] = after, before
        for j in (i, before, after):
            if 0 < j < k - 1:
                a, b = flanks[j, LIKELY, 0], flanks[j, LIKELY, 1]
                now[j] = 1e300 if j == i else _gain(sums, edges[a], edges[j], edges[b])
                if j != i and now[j] > gains[j]:
                    gains[j], flanks[j, BEST, 0], flanks[j, BEST, 1] = now[j], a, b
                _enter(winners, now, j)
    for side in range(2):
        for step in range(1, k - 1):
            i = k - 1 - step if side else step
            j, bar = i + 2 * side - 1, odds[i] if odds[i] < 0.0 else 0.0
            while 0 < j < k - 1 and odds[j] < bar:
                j = flanks[j, LIKELY, side]
            flanks[i, LIKELY, side] = j


@kernel
def fill_rest(views: Views, found: Candidates) -> None:
    """Fill the column REST of the sums, about the segments between the likely changes."""
    sums, start = views.sums, 0
    for i in range(1, len(found.edges)):
        if found.odds[i] > 0.0:
            stop = found.edges[i]
            level = mean(sums, LIGHT, start, stop)
            lights, weights = sums[start, LIGHT], sums[start, WEIGHT]
            for j in range(start + 1, stop + 1):
                sums[j, REST] = sums[j, LIGHT] - lights - level * (sums[j, WEIGHT] - weights)
            start = stop
