"""``model="poisson"``, which allows for counts that vary more than Poisson counts do."""

from functools import cached_property

import numpy as np

from .._input.source import Source
from ..kernels.generic.stages import Fit
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models import poisson
from ..kernels.models.poisson import COUNT, SQUARES, TOTAL
from ..kernels.statistics.residuals import inflation
from .family import Columns, Family, Noise, errors_of_differences

#: An excess is as good as the likeliest one within this much of -2 ln likelihood.
AS_GOOD = 6.0
#: So many of the least likely zeros may be spikes, or lie beside a change.
STRAY_ZEROS = 3


class Poisson(Family):
    """A rate in each segment. Counts have the variance dispersion (rate + excess rate^2).

    The constant is the excess.
    """

    freedom, shown, surcharge = 1, ("rate", "std"), 1.0

    def __init__(self, source: Source, constant: float | None = None) -> None:
        if source.offset:
            raise ValueError(
                "y has counts above 2**53, which model='poisson' cannot fit: rescale y"
            )
        super().__init__(source, constant)
        if np.nanmin(self.values) < 0:
            where = int(np.argmax(self.values < 0))
            raise ValueError(
                f"y is {self.values[where]:g} at position {where}, but model='poisson' takes "
                "counts, which cannot be negative: correct it, or use another model"
            )

    @cached_property
    def _usual(self) -> float:
        return float(self.sample.mean() or np.nanmax(self.values) or 1.0)

    @cached_property
    def _least_dispersion(self) -> float:
        """Values that are not whole may be counts in any unit."""
        return 1.0 if np.all(self.sample % 1 == 0) else 1e-12 * self._usual

    @property
    def least_penalty(self) -> float:
        return 1e-14 * len(self.values) * self._usual

    @property
    def model(self) -> poisson.Poisson:
        return poisson.Poisson(self.values, self._usual, self.constant)

    def first_unit(self) -> float:
        """Between neighbours, (a - b)^2 / (a + b) has a mean of 1 for Poisson counts."""
        sums = self.sample[1:] + self.sample[:-1]
        ratios = np.diff(self.sample)[sums > 0] ** 2 / sums[sums > 0]
        clipped = np.minimum(ratios, 4 * np.quantile(ratios, 0.8)).mean() if len(ratios) else 0.0
        return max(float(clipped), self._least_dispersion)

    def parameters(self, fit: Fit) -> Columns:
        count, total, squares = (fit.segments.rows[:, k].copy() for k in (COUNT, TOTAL, SQUARES))
        rate = total / count
        rss = np.maximum(squares - total * rate, 0.0)
        return {"count": count, "mean": rate, "rss": rss, "rate": rate.copy()}

    def _dispersions(self, parameters: Columns, excess: Floats) -> tuple[Floats, Floats]:
        """For each excess, the dispersion and -2 ln likelihood of the segments' variances."""
        telling = (parameters["count"] > 1) & (parameters["rate"] > 0)
        count, rate, rss = (parameters[name][telling] for name in ("count", "rate", "rss"))
        if not len(count):
            return np.full(len(excess), self._least_dispersion), np.zeros(len(excess))
        # Rare counts tell only as much as there are of them.
        freedom = (count - 1) * rate / (rate + 0.5 * self._least_dispersion)
        ratios = rss / (count - 1) / (rate + excess[:, None] * rate**2)
        dispersion = np.maximum(ratios @ freedom / freedom.sum(), self._least_dispersion)[:, None]
        terms = ratios / dispersion + np.log(dispersion * (1 + excess[:, None] * rate))
        return dispersion[:, 0], terms @ freedom

    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        """On the scale that evens out the variance, where the upper tail is no longer heavy."""
        dispersion = self._dispersion(parameters, self.constant)
        values, rates = self.values[places], parameters["rate"][rows]
        if not self.constant:
            # The root overstates how rare a low count is, and the deviance does not.
            logs = np.log(np.maximum(values, 1e-300) / np.maximum(rates, 1e-100))
            low = -np.sqrt(2 * np.abs(rates - values + values * logs))
            return np.maximum(2 * (np.sqrt(values) - np.sqrt(rates)), low) / np.sqrt(dispersion)
        own, usual = (np.arcsinh(np.sqrt(self.constant * each)) for each in (values, rates))
        return 2 * (own - usual) / np.sqrt(self.constant * dispersion)

    def sampled_residuals(self, fit: Fit, parameters: Columns) -> Floats:
        """Pearson's, whose mean is 0."""
        rates = parameters["rate"][np.searchsorted(fit.edges, self.places, side="right") - 1]
        return (self.sample - rates) / np.sqrt(rates + self.constant * rates**2 + 1e-300)

    def noise(self, parameters: Columns, residuals: Floats) -> Noise:
        """The largest excess that does as well as any: it has the heavier tails."""
        highest = max(float(parameters["rate"].max()), self._usual)
        excess = np.append(0.0, np.geomspace(0.1 / highest, 1e3 / min(self._usual, 1.0), 160))
        dispersion, deviance = self._dispersions(parameters, excess)
        good = deviance <= deviance.min() + AS_GOOD
        varied = good & (dispersion > 1.0)
        needless = good[0] and (dispersion[0] < 1.5 or self._least_dispersion < 1)
        k = 0 if needless else np.flatnonzero(varied)[-1] if varied.any() else deviance.argmin()
        correlation = self.correlation(parameters, residuals)
        unit = self._dispersion(parameters, float(excess[k]))
        return Noise(unit * inflation(correlation), correlation, float(excess[k]))

    def _dispersion(self, parameters: Columns, excess: float) -> float:
        """The likeliest dispersion, raised until zeros are no commoner than it makes them.

        Otherwise runs of zeros would pass for changes. If the model gives a zero the chance p, the
        sum of 1 / p over the zeros is about the number of points.
        """
        dispersion = float(self._dispersions(parameters, np.array([excess]))[0][0])
        ranks = self.places[self.sample == 0]
        ranks -= np.searchsorted(self.source.holes, ranks)
        rates = parameters["rate"][np.searchsorted(np.cumsum(parameters["count"]), ranks, "right")]
        surprises = np.log1p(excess * rates) / excess if excess else rates
        surprises = np.sort(surprises)[:-STRAY_ZEROS]
        while np.exp(np.minimum(surprises / dispersion, 50)).sum() > 1.1 * len(self.sample):
            dispersion *= 1.1
        return dispersion

    def unit_for_errors(self, parameters: Columns, noise: Noise) -> float:
        return self._dispersion(parameters, self.constant) * inflation(noise.correlation)

    def differences(self, fit: Fit, parameters: Columns, noise: Noise) -> Columns:
        count, rate = parameters["count"], parameters["rate"]
        # A segment without a count is not sure to have a rate of 0.
        seen = np.maximum(rate, 0.5 * self._least_dispersion / count)
        variances = noise.unit * (seen + self.constant * seen**2) / count
        return {"jump": np.diff(rate), "std_error": errors_of_differences(variances)}
