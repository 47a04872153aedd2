"""One benchmark's values on the scale that the gate judges them on, and back again."""

from typing import Any, NamedTuple

import numpy as np

from ..._input.options import MinJump
from ..._input.source import Source
from ..._noise.series import Series, measure
from ..._results.build import build_result
from ..._results.result import Result
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.methods.problem import NO_DESCENT
from ...kernels.rules.choice import Choice
from ..report.findings import IMPROVEMENT, PENDING, RECOVERED, REGRESSION, Finding
from .evidence import median, noise_of
from .steps import PROPOSING, Step, Terms

#: A value this many sd from its level is drawn as a spike.
SPIKE = 6.0


def medians_by(codes: Ints, values: Floats) -> tuple[Ints, Floats, Ints]:
    """The distinct codes, and the median and number of the values with each."""
    ordered = values[np.lexsort([values, codes])]
    distinct, counts = np.unique(codes, return_counts=True)
    starts = np.cumsum(counts) - counts
    low, high = ordered[starts + (counts - 1) // 2], ordered[starts + counts // 2]
    return distinct, (low + high) / 2, counts


class Benchmark(NamedTuple):
    """Its arrays have an item for each build with a value."""

    key: Any
    source: Source
    places: Ints  #: in the source
    builds: Ints
    x: Floats  #: on which up is worse, and a difference is a share
    way: int  #: -1 if higher values are better
    scale: float  #: what the values were divided by, or 0 if their logarithms were taken
    least: MinJump

    @classmethod
    def of(cls, key: Any, source: Source, builds: Ints, way: int, least: MinJump) -> "Benchmark":
        """Neighbouring rows of one build count as their median."""
        places, values, _ = source.observed(0, len(source.values))
        values, builds = values + source.offset, builds[places]
        if not (firsts := np.diff(builds, prepend=-1) != 0).all():
            values = medians_by(np.cumsum(firsts), values)[1]
        sizes = np.abs(values[values != 0])
        scale = 0.0 if values.min() > 0 else median(sizes) if len(sizes) else 1.0
        x = way * (values / scale if scale else np.log(values))
        return cls(key, source, places[firsts], builds[firsts], x, way, scale, least)

    def value(self, x: float) -> float:
        """In the input's terms, and without the last digits, which the logarithm has blurred."""
        value = self.way * x * self.scale if self.scale else np.exp(self.way * x)
        return float(f"{value:.13g}") + 0.0  # which has no sign at 0

    def matters(self, before: float, after: float) -> bool:
        """Whether a step between these is as large as ``--min-jump``."""
        before, after = self.value(before), self.value(after)
        needed = self.least.size * (abs(before) if self.least.relative else 1.0)
        return abs(after - before) >= needed * (1 - 1e-9) and after != before

    def result(self, steps: list[Step]) -> Result:
        """With these changes, for ``--state`` and for pictures."""
        firsts = np.array([0, *(step.at for step in steps)])
        sides = np.split(self.x, firsts[1:])
        misses = np.abs(np.concatenate([side - median(side) for side in sides]))
        misses[firsts] = 0.0
        spikes = self.places[misses > SPIKE * (noise_of(self.x) or np.inf)]
        source = self.source.without(spikes) if len(spikes) else self.source
        places, values, _ = source.observed(0, len(source.values))
        stops = np.append(np.searchsorted(places, self.places[firsts[1:]]), len(places))
        choice = Choice(measure(Series(values, None, places), stops), 0.0, 0.0, 0.0)
        return build_result(source, PROPOSING, choice, 0.0, NO_DESCENT, np.empty(0))

    def verdict(self, step: Step, steps: list[Step]) -> str:
        """A regression has recovered if any later level is no longer worse by enough to matter."""
        before, after = step.evidence[:2]
        if step.is_pending or after < before:
            return PENDING if step.is_pending else IMPROVEMENT
        later = [own.evidence.after for own in steps if own.at > step.at and not own.is_pending]
        stays = all(level > before and self.matters(before, level) for level in later)
        return REGRESSION if stays else RECOVERED

    def findings(
        self, steps: list[Step], shown: list[Step], terms: Terms
    ) -> tuple[Result, list[Finding]]:
        """Those of the ``shown`` among its steps, and a Result with all that have lasted."""
        lasted = [step for step in steps if not step.is_pending]
        result, found = self.result(lasted), []
        for step in shown:
            row = None if step.is_pending else lasted.index(step)
            places = self.places[[step.at, step.lower, step.upper]].tolist()
            figures = *map(self.value, step.evidence[:2]), 1 - terms.chance(step.evidence)
            known: Any = *places, int(self.builds[step.at]), *figures, self.verdict(step, steps)
            found.append(Finding(self.key, result, row, *known))
        return result, found
