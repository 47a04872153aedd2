"""``model="poisson"``, which allows for counts that vary more than Poisson counts do."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._input.source import Source
from .._noise.seasons.calendar import Calendar
from .._noise.seasons.fold import Fold, Season
from .._noise.seasons.profile import best_of, moving_average, winsorised
from .._noise.series import Series
from ..kernels.generic.stages import Fit
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models import poisson
from ..kernels.models.poisson import SQUARES, TOTAL
from .family import Columns, Family, errors_of_differences, mean_weight

#: An excess is as good as the likeliest one within this much of -2 ln likelihood.
AS_GOOD = 6.0
#: So many of the least likely zeros may be spikes, or lie beside a change.
STRAY_ZEROS = 3
#: The logarithm of a rate is taken from about this many counts, which makes it nearly Gaussian.
BLOCK_COUNTS = 20.0
#: No phase of a season has less than this share of the mean rate.
LEAST_EXPOSURE = 1e-3


class Poisson(Family):
    """A rate in each segment. Counts have the variance dispersion (rate + excess rate^2).

    The constant is the excess. The values are counts over their exposures, which are the weights.
    """

    kernel, shown, surcharge, multiplies = poisson.Poisson, ("rate", "std"), 1.0, True

    @staticmethod
    def check(source: Source) -> None:
        if source.offset:
            raise ValueError(
                "y has counts above 2**53, which model='poisson' cannot fit: rescale y"
            )
        if np.fmin.reduce(source.values) < 0 and np.any(negative := source.floats() < 0):
            raise ValueError(
                f"y is {source.values[negative.argmax()]:g} at position {negative.argmax()}, but "
                "model='poisson' takes counts, which cannot be negative: correct it, or use "
                "another model"
            )

    @cached_property
    def usual(self) -> float:
        return float(self.sample.mean() or np.fmax.reduce(self.values, initial=0) or 1.0)

    @cached_property
    def _counts(self) -> Floats:
        return self.values[self.places] * self.weights_at(self.places)

    @cached_property
    def _least_dispersion(self) -> float:
        """Values that are not whole, or too large to be anything else, may be in any unit."""
        whole = np.all(np.abs(self._counts - self._counts.round()) <= 1e-14 * self._counts)
        return (
            1.0
            if whole and self._counts.max(initial=0) < 1e14
            else 1e-12 * float(self._counts.mean())
        )

    @property
    def _rounding_error(self) -> float:
        return 1e-14 * len(self.values) * self.usual

    def first_unit(self) -> float:
        """Between neighbours, (a - b)^2 / (a + b) has a mean of 1 for Poisson counts."""
        weights = np.ones(len(self.places)) * self.weights_at(self.places)
        sums = (self._counts[1:] + self._counts[:-1]) / weights[1:] / weights[:-1]
        ratios = np.diff(self.sample)[sums > 0] ** 2 / sums[sums > 0]
        clipped = np.minimum(ratios, 4 * np.quantile(ratios, 0.8)).mean() if len(ratios) else 0.0
        return max(float(clipped), self._least_dispersion)

    def parameters(self, fit: Fit, shared: Columns) -> Columns:
        rows = fit.segments.rows
        rate = rows[:, TOTAL] / shared["weight"]
        rss = np.fmax(rows[:, SQUARES] - rows[:, TOTAL] * rate, 0.0)
        return {"mean": rate, "rss": rss, "rate": rate.copy()}

    def _dispersions(self, parameters: Columns, excess: Floats) -> tuple[Floats, Floats]:
        """For each excess, the dispersion and -2 ln likelihood of the segments' variances."""
        telling = (parameters["count"] > 1) & (parameters["rate"] > 0)
        count, weight, rate, rss = (
            parameters[k][telling] for k in ("count", "weight", "rate", "rss")
        )
        if not len(count):
            return np.full(len(excess), self._least_dispersion), np.zeros(len(excess))
        # Rare counts tell only as much as there are of them.
        freedom = (count - 1) * rate / (rate + 0.5 * self._least_dispersion * count / weight)
        ratios = rss / (count - 1) / (rate + excess[:, None] * rate**2)
        dispersion = np.maximum(ratios @ freedom / freedom.sum(), self._least_dispersion)[:, None]
        terms = ratios / dispersion + np.log(dispersion * (1 + excess[:, None] * rate))
        return dispersion[:, 0], terms @ freedom

    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        """Pearson's."""
        rates = parameters["rate"][rows]
        spreads = np.sqrt(rates + self.constant * rates**2 + 1e-300)
        return super().residuals(parameters, rows, places) / spreads

    def distances(self, parameters: Columns, rows: Ints, places: Ints, variance: float) -> Floats:
        """On the scale that evens out the variance, where the upper tail is no longer heavy."""
        values, rates = self.values[places], parameters["rate"][rows]
        precisions = np.sqrt(self.weights_at(places) / variance)
        if not self.constant:
            # The root overstates how rare a low count is, and the deviance does not.
            logs = np.log(np.maximum(values, 1e-300)) - np.log(np.maximum(rates, 1e-100))
            low = -np.sqrt(2 * np.abs(rates - values + values * logs))
            return np.maximum(2 * (np.sqrt(values) - np.sqrt(rates)), low) * precisions
        own, usual = (np.arcsinh(np.sqrt(self.constant * each)) for each in (values, rates))
        return 2 * (own - usual) / np.sqrt(self.constant) * precisions

    def adapt(self, parameters: Columns) -> bool:
        """Take the largest excess that does as well as any: it has the heavier tails."""
        highest = float(np.fmax.reduce(parameters["rate"], initial=self.usual))
        excess = np.append(0.0, np.geomspace(0.1 / highest, 1e3 / min(self.usual, 1.0), 160))
        dispersion, deviance = self._dispersions(parameters, excess)
        good = deviance <= deviance.min() + AS_GOOD
        varied = good & (dispersion > 1.0)
        needless = good[0] and (dispersion[0] < 1.5 or self._least_dispersion < 1)
        k = 0 if needless else np.flatnonzero(varied)[-1] if varied.any() else deviance.argmin()
        if rises := bool(excess[k] > 1.3 * self.constant):
            self.constant = float(excess[k])
        return rises

    def variance(self, parameters: Columns, residuals: Floats) -> float:
        """The likeliest dispersion, raised until zeros are no commoner than it makes them.

        Otherwise runs of zeros would pass for changes. If the model gives a zero the chance p, the
        sum of 1 / p over the zeros is about the number of points.
        """
        excess, zeros = self.constant, self.places[self._counts == 0]
        dispersion = float(self._dispersions(parameters, np.array([excess]))[0][0])
        ranks = zeros - np.searchsorted(self.source.holes, zeros)
        rates = parameters["rate"][np.searchsorted(np.cumsum(parameters["count"]), ranks, "right")]
        rates = rates * self.weights_at(zeros)
        surprises = np.sort(np.log1p(excess * rates) / excess if excess else rates)[:-STRAY_ZEROS]
        while np.exp(np.minimum(surprises / dispersion, 50)).sum() > 1.1 * len(self.sample):
            dispersion *= 1.1
        return dispersion

    def differences(self, parameters: Columns, edges: Ints, unit: float, slow: float) -> Columns:
        weight, rate = parameters["weight"], parameters["rate"]
        # A segment without a count is not sure to have a rate of 0.
        seen = np.maximum(rate, 0.5 * self._least_dispersion / weight)
        variances = unit * (seen + self.constant * seen**2) / weight
        return {"jump": np.diff(rate), "std_error": errors_of_differences(variances)}

    def linearised(self, parameters: Columns, rows: Ints, series: Series) -> Series:
        """The logarithm, expanded about the rate of a block that holds BLOCK_COUNTS counts."""
        weights, exposure = series.sds**-2, mean_weight(parameters)
        # What one count adds to the weighted values. If they are not whole, any share will do.
        count = 1 / exposure if self._least_dispersion == 1 else self.usual / BLOCK_COUNTS
        blocks = (
            np.floor(np.cumsum(parameters["rate"][rows] * weights) / (BLOCK_COUNTS * count)) + rows
        )
        blocks = np.unique(blocks, return_inverse=True)[1]
        totals = np.maximum(np.bincount(blocks, weights * series.values), 0.5 * count)
        rates = (totals / np.bincount(blocks, weights))[blocks]
        precisions = (
            rates / self.usual * (1 + self.constant * self.usual) / (1 + self.constant * rates)
        )
        values = np.log(rates) + series.values / rates - 1
        return Series(values, weights * precisions, series.positions)

    @staticmethod
    def evened(series: Series) -> Series:
        return series._replace(values=np.sqrt(series.values))

    @staticmethod
    def seasons(series: Series, periods: Sequence[float], calendar: Calendar) -> tuple[Season, ...]:
        """Each is the logarithm of a profile of the counts over their moving average."""
        found = []
        for period in periods:
            if not (mean := series.values.mean()) > 0:
                return ()
            # With a floor, the ratios are biased only where there is little to count.
            level = np.maximum(moving_average(series, period), 0.05 * mean)
            ratios = Series(series.values / level, series.roots**2 * level, series.positions)
            dials = None, *calendar.dials(period)
            fold = best_of([Fold(ratios, period, dial) for dial in dials], ratios)
            fold = Fold(ratios.less(fold.residuals - winsorised(fold.residuals)), period, fold.dial)
            factors = np.maximum(1 + fold.season.profile / fold.terms[0].real, LEAST_EXPOSURE)
            found.append(Season(period, np.log(factors / factors.mean()), fold.dial))
            series = series._replace(values=series.values / np.exp(found[-1].at(series.positions)))
        return tuple(found)
