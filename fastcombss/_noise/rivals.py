"""Drift or steps? The choice between them, by penalised likelihood."""

import math
from typing import NamedTuple

from ..kernels.machine.arrays import Ints
from .cleaning import least_spread
from .credibility import CLOSE, DENSE_COUNT, MANY
from .drift import Wander, fit_drift
from .reading import Search
from .series import (
    Engine,
    Series,
    about_means,
    dot,
)

#: Drift must beat steps by this much in -2 ln likelihood, or close steps would pass for it.
MARGIN = 12.0
#: The price of a change in that comparison. A step that is cut into a walk gains 7 to
#: 10 over the walk itself, and a true one that barely pays its penalty gains 11 or more.
#: Correlated noise adds EXTRA to what a false step gains, and irregular noise twice that.
#: A few changes pay EXTRA too, or they could never make up the margin.
PRICE, EXTRA = 11.5, 3.5
#: Residuals wander if the means of this many blocks have a lag-1 correlation above WANDERING,
#: or if their own is above SMOOTH.
BLOCKS, WANDERING, SMOOTH = 30, 0.5, 0.97


class Rivals(NamedTuple):
    """The fits without drift, of which the first stands if drift does not win."""

    stops: tuple[Ints, ...]
    tame: bool
    sharp: bool = False  #: beyond doubt

    def price(self, n: int, correlated: bool) -> float:
        """Of one change among n points. Close changes are cheaper."""
        spacing = 2 * math.log(n / len(self.stops[-1]))
        if self.sharp and (self.tame or spacing < 2 * math.log(CLOSE)):
            return min(PRICE - EXTRA, spacing)
        extras = int(correlated or len(self.stops[-1]) <= 3 * MANY) if self.tame else 2
        return min(PRICE + EXTRA * extras, spacing + (4 if self.tame else 8))


def steps_cost(series: Series, stops: Ints) -> tuple[float, bool]:
    """-2 ln likelihood of steps in white or AR(1) noise, and whether it is the latter."""
    noise, size = series.standardised(about_means(series, stops)), len(series.values)
    rss = dot(noise, noise) + 1e-300
    unexplained = max(1 - max(dot(noise[1:], noise[:-1]) / rss, 0.0) ** 2, 1e-12)
    correlated = min(size * math.log(unexplained) + 2 * math.log(size), 0.0)
    return size * math.log(rss / size) + correlated, correlated < 0


def _wanders(series: Series, stops: Ints) -> bool:
    noise = series.standardised(about_means(series, stops))
    width = max(len(noise) // BLOCKS, 1)
    means = noise[: len(noise) // width * width].reshape(-1, width).mean(axis=1)
    smooth = dot(noise[1:], noise[:-1]) > SMOOTH * dot(noise, noise)
    return smooth or dot(means[1:], means[:-1]) > WANDERING * dot(means, means)


def better_drift(
    series: Series, rivals: Rivals, search: Search, least: float = 0.0
) -> Wander | None:
    """The fit with drift, if it is likelier than these steps and explains what they do not.

    Real noise is often more like a walk than like AR(1), and yet goes nowhere. So drift must also
    do with fewer changes, or take up a slow movement that the steps leave.
    """
    if search.drift is False:
        return None
    stops, least = rivals.stops[0], least or least_spread(series)
    deviances, correlated = zip(*(steps_cost(series, each) for each in rivals.stops), strict=True)
    price = rivals.price(len(series.values), correlated[-1])

    def cost(wander: Wander) -> float:
        return wander.deviance + price * wander.n_jumps

    wander = fit_drift(series, stops[:-1].copy(), search.terms, least, None)
    if 2 * wander.n_jumps > len(stops) > 3:  # many steps can leave the walk nothing to explain
        wander = min(wander, fit_drift(series, stops[:0], search.terms, least, None), key=cost)
    costs = (d + price * (len(each) - 1) for d, each in zip(deviances, rivals.stops, strict=True))
    advantage = min(costs) - cost(wander)
    if advantage > 0 and len(stops) > DENSE_COUNT:
        # Among so many, those that the dearer penalty missed would tip the balance.
        variance = math.exp(min(deviances) / len(series.values))
        finer = Engine(series, search.terms).at(price * variance)["stop"]
        advantage = min(
            advantage, steps_cost(series, finer)[0] + price * (len(finer) - 1) - cost(wander)
        )
    if search.drift:
        return wander if advantage > 2 else None
    sparse = wander.n_jumps <= 2 + len(series.values) / BLOCKS
    needed = wander.n_jumps < len(stops) - 1 or (sparse and _wanders(series, stops))
    return wander if needed and advantage > MARGIN + wander.n_jumps else None
