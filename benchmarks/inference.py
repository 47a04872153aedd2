"""Whether intervals cover the true place, and whether p-values stay large without a change."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import fastcombss as fc

from .hazards import sine, step
from .signals import Generator, correlated

Maker = Callable[[Generator], Any]
ONE, RUNS = {"n_changes": 1}, 1000
_LOUD = np.where(np.arange(1000) >= 800, 3.0, 1.0)


def _white(jump: float) -> Maker:
    return lambda rng: rng.normal(step(1000, 500, jump))


def _walk(rng: Generator) -> Any:
    return rng.normal(np.cumsum(rng.normal(0, 0.15, 1000)))


#: Signals of 1,000 points, their one change, and the options.
COVERED: dict[str, tuple[Maker, int, dict[str, Any]]] = {
    "a jump of 0.5 sigma, `n_changes=1`": (_white(0.5), 500, ONE),
    "a jump of 1.5 sigma": (_white(1.5), 500, {}),
    "a jump inside a last fifth that is 3 times noisier": (
        lambda rng: rng.normal(step(1000, 900, 4), _LOUD),
        900,
        {},
    ),
    "the same, `n_changes=1`": (lambda rng: rng.normal(step(1000, 900, 4), _LOUD), 900, ONE),
    "a jump of 2 in Student t3 noise": (
        lambda rng: step(1000, 500, 2) + rng.standard_t(3, 1000),
        500,
        {},
    ),
    "a jump of 1.5 sigma in a season": (lambda rng: _white(1.5)(rng) + sine(1000, 24, 5), 500, {}),
    "a jump of 2 sigma on a slope": (lambda rng: _white(2)(rng) + np.arange(1000) / 50, 500, {}),
    "a jump of 4 sigma on a walk": (lambda rng: step(1000, 500, 4) + _walk(rng), 500, {}),
}
#: Signals without a change, and the options.
UNCHANGED: dict[str, tuple[Maker, dict[str, Any]]] = {
    "white noise, n = 100, `n_changes=1`": (lambda rng: rng.normal(size=100), ONE),
    "white noise, `n_changes=3`": (_white(0), {"n_changes": 3}),
    "Student t3 noise": (lambda rng: rng.standard_t(3, 1000), {}),
    'Student t3 noise, `rule="bic"`': (lambda rng: rng.standard_t(3, 1000), {"rule": "bic"}),
    "AR(1) noise, rho 0.9, n = 200": (lambda rng: correlated(rng, 200, 0.9), {}),
    'AR(1) noise, rho 0.6, `rule="bic"`': (lambda rng: correlated(rng, 1000, 0.6), {"rule": "bic"}),
    "a season, `period=24, n_changes=1`": (
        lambda rng: rng.normal(sine(1000, 24, 5)),
        {"period": 24} | ONE,
    ),
    "a walk in noise": (_walk, {}),
}


def coverage(rng: Generator, name: str, runs: int) -> float:
    """How often the nearest change's 95% interval holds the true place, if any is found."""
    (make, place, options), hits = COVERED[name], []
    for _ in range(runs):
        changes = fc.detect(make(rng), **options).changes()
        if len(changes["position"]):
            k = np.argmin(np.abs(changes["position"] - place))
            hits.append(changes["lower"][k] <= place <= changes["upper"][k])
    return float(np.mean(hits))


def false_alarms(rng: Generator, name: str, runs: int) -> float:
    """How often any p-value is below 0.05."""
    make, options = UNCHANGED[name]
    tables = (fc.detect(make(rng), **options).changes() for _ in range(runs))
    return float(np.mean([np.any(table["p_value"] < 0.05) for table in tables]))


def rows(rng: Generator) -> Iterator[list[str]]:
    """The table of both."""
    for name in COVERED:
        yield [f"95% interval covers {name}", f"{coverage(rng, name, RUNS):.1%}"]
    for name in UNCHANGED:
        yield [f"any p below 0.05 in {name}", f"{false_alarms(rng, name, RUNS):.1%}"]
