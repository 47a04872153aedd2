"""The periodogram, whose peaks name the periods that are worth a closer look."""

import functools
import math

import numpy as np

from ...kernels.machine.arrays import Floats, Ints, Table
from ...kernels.statistics.ranks import distance_at
from ...kernels.statistics.spectra import accumulated, strongest_peaks
from ...kernels.statistics.whiteness import LEAST
from ..series import Series, at_share, moves_in, ordered, running_median
from .profile import TAME_SHARE, tamed

#: -ln of the chance that noise passes for a season.
SURPRISE = math.log(1000)
#: With fewer cycles, a season cannot be told from steps.
LEAST_CYCLES = 3
#: A peak may be a harmonic of the season up to this one.
MOST_MULTIPLE = 24
#: The periodogram is at least this much finer than the signal resolves.
FINER = 4
#: It takes uneven points from a grid with at most this many cells for each.
SPARSEST = 4


def evidence_terms(surprise: Floats, ranks: Table) -> Floats:
    """Each harmonic's part of the log Bayes factor of a season, if the h-th has 1 chance in 2 h."""
    prior = 0.5 / ranks
    terms: Floats = np.logaddexp(np.log1p(-prior), np.log(prior) + surprise - np.log1p(surprise))
    return terms


def evidence(surprise: Floats) -> float:
    """That factor, for harmonics from the first."""
    return float(evidence_terms(surprise, np.arange(1, len(surprise) + 1)).sum())


def main_stretch(series: Series) -> Series:
    """The side with more points, of each gap that takes up most of the time."""
    while not series.is_even and len(series.values) > 2 * LEAST:
        gaps = moves_in(series.positions)
        if gaps[k := int(gaps.argmax())] < (1 - 1 / SPARSEST) * gaps.sum():
            break
        series = series.take(slice(k + 1) if 2 * k >= len(gaps) else slice(k + 1, None))
    return series


def _on_grid(series: Series) -> tuple[Floats, float]:
    """Even values without a line or the wildest moves, and the ticks between them."""
    series = main_stretch(series)
    moves, values = moves_in(tamed(series.values)), np.empty(len(series.values))
    usual = at_share(some := ordered(moves), 0.5)
    accumulated(moves, usual, 2 * distance_at(some, usual, TAME_SHARE), series.is_even, values)
    if series.is_even:
        return values, 1.0
    times = series.positions - series.positions[0]
    cell = max(math.ceil(times[-1] / SPARSEST / len(times)), 1)
    values = np.interp(cell * np.arange(max(times[-1] // cell + 1, LEAST)), times, values)
    accumulated(moves_in(values), 0.0, math.inf, True, values)
    return values, cell


@functools.cache
def _further_harmonics() -> tuple[Ints, Ints, Ints]:
    """Each multiple of a period with each harmonic that it adds, and that one's rank among them."""
    rows = [
        (multiple, order, order - order // multiple)
        for multiple in range(2, MOST_MULTIPLE + 1)
        for order in range(1, 4 * multiple)
        if order % multiple
    ]
    multiples, orders, ranks = np.array(rows).T
    return multiples, orders, ranks


class Periodogram:
    """That of the first differences, in which a step can be clipped, over its running median."""

    def __init__(self, series: Series) -> None:
        from scipy.fft import next_fast_len, rfft

        values, self.cell = _on_grid(series)
        self.span, n = len(values) * self.cell, len(values)
        self.size = FINER * 2 * next_fast_len(n // 2 + 1, real=True)
        parts = rfft(values, self.size).view(float)
        parts *= parts
        self.power, self._cycle = parts[::2] + parts[1::2], n / self.size
        # Differencing flattens the spectrum of steps and walks, whose floor would fall too steeply.
        coarse = self.power[FINER::FINER]
        coarse = coarse * (np.arange(1, len(coarse) + 1) * (FINER * self._cycle) + 1) ** 2
        floor = running_median(coarse, 1, max(min(5, len(coarse) // 12), 1), 1)
        self._floor, self.freedom = floor / math.log(2) + 1e-300, min(24.0, len(coarse) / 3)

    def surprise(self, bins: Table) -> Floats:
        """-ln of the chance that noise has this much power."""
        floor = self._floor[np.maximum(bins - FINER // 2 - 1, 0) // FINER]
        ratio = self.power[bins] * (bins * self._cycle + 1) ** 2 / floor
        return self.freedom * np.log1p(ratio / self.freedom)  # type: ignore[no-any-return]

    def price(self, period: float) -> float:
        """The surprise that a search must find, if each octave of periods is as likely."""
        return SURPRISE + math.log(max(self.span / period, 1) * math.log(self.span))

    def peaks(self) -> list[float]:
        """The periods of the strongest peaks, beyond doubt and roughly; and of the clearest.

        Where few cycles fit, a peak raises its own floor, so the fold must judge it.
        """
        figures = self._cycle, LEAST_CYCLES - 0.2, self.freedom, self.price(self.span)
        best = strongest_peaks(self.power, self._floor, FINER, figures)
        return [self.cell * self.size / peak for peak in dict.fromkeys(best) if peak]

    def multiple(self, period: float) -> int:
        """The multiple of a period whose further harmonics stand out most, or 1."""
        multiples, orders, ranks = _further_harmonics()
        highest, period = self.span / LEAST_CYCLES / period, period / self.cell
        shown = (multiples <= highest) & (orders < multiples * period / 2 + 1e-3)
        multiples, orders = multiples[shown], orders[shown]
        bins = np.minimum(np.rint(orders * self.size / (multiples * period)), self.size // 2)
        terms = evidence_terms(self.surprise(bins.astype(np.int64)), ranks[shown])
        sums = np.bincount(multiples, terms, 2).astype(float)[1:]
        sums -= 2 * np.log(np.arange(1, len(sums) + 1))
        return int(sums.argmax()) + 1 if sums.max() > SURPRISE else 1
