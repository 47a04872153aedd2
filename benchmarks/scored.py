"""Sets of signals with known changes, and the default's scores on them."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import fastcombss as fc

from .hazards import HAZARDS, is_right
from .signals import Floats, Generator, correlated, real_signals, uneven_steps
from .tcpd import scores

#: From a signal, and perhaps a ``min_size``, to its changes.
Detector = Callable[..., Any]


class Case(NamedTuple):
    """A signal, and for each true change the first and the last position at which it counts."""

    y: Floats
    spans: NDArray[np.int64]
    scored: NDArray[np.int64] | None = None  #: the ranges outside which nothing found counts
    options: dict[str, Any] = {}  # noqa: RUF012

    def counts(self, found: Any) -> Any:
        """Flag those of some changes that are scored."""
        ranges = np.array([[0, len(self.y)]]) if self.scored is None else self.scored
        return ((ranges[:, :1] <= found) & (found <= ranges[:, 1:])).any(axis=0)

    def f1(self, detector: Detector) -> float:
        """That of a detector."""
        found = np.asarray(detector(self.y, **self.options))
        return f1(self.spans, found[self.counts(found)])


#: Each set with planted changes, and how far from the true place one may be found.
TOLERANCES = {"timings": 5, "copy_number": 20, "metrics": 10, "gnss": 3, "ion_channel": 1}
REAL = (*TOLERANCES, "latency", "gaze", "occupancy", "hydraulics", "satellites")
#: Noises of variance 1, and the points, spacing and jump of the weak steps in them.
NOISES: dict[str, Callable[[Generator, int], Floats]] = {
    "white": lambda rng, n: rng.standard_normal(n),
    "Student t4": lambda rng, n: rng.standard_t(4, n) / np.sqrt(2),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "AR(1), rho 0.5": lambda rng, n: correlated(rng, n, 0.5),
}
SETTINGS = ((2000, 40, 1.5), (20_000, 100, 1.2), (200_000, 200, 1.0), (200_000, 50, 2.0))
SEED = 7


def default(y: Floats, **options: Any) -> Any:
    """The changes that the default finds."""
    return fc.detect(y, **options).changepoints


def f1(spans: NDArray[np.int64], found: Any) -> float:
    """Each span is matched to at most one change within it."""
    found, used, matched = np.sort(found), 0, 0
    for first, last in spans[np.argsort(spans[:, 1])]:
        used = max(used, int(np.searchsorted(found, first)))
        if used < len(found) and found[used] <= last:
            used, matched = used + 1, matched + 1
    return 2 * matched / (len(spans) + len(found)) if len(spans) + len(found) else 1.0


def mean_f1(cases: list[Case], detector: Detector = default) -> float:
    """Over a set."""
    return float(np.mean([case.f1(detector) for case in cases]))


@cache
def real_cases(folder: Path, name: str) -> list[Case]:
    """One of the sets in REAL."""
    planted = name in TOLERANCES
    arrays = np.load(folder / ("field" if planted else "labelled") / f"{name}.npz")
    reach = np.array([-1, 1]) * TOLERANCES.get(name, 0)
    cases = []
    for k in range(sum(key.startswith("y") for key in arrays)):
        y = arrays[f"y{k}"].astype(float)
        spans = arrays[f"changes{k}"][:, None] + reach if planted else arrays[f"spans{k}"]
        # The timings hold brief excursions that nobody planted.
        options = {"min_size": min(25, len(y) // 20)} if name == "timings" else {}
        cases.append(Case(y, spans, arrays.get(f"scored{k}"), options))
    return cases


@cache
def weak_cases(noise: str, setting: tuple[int, int, float]) -> tuple[list[Case], float]:
    """At least 40,000 points of weak steps, and the best F1 among nine fixed penalties."""
    rng, (n, spacing, jump), cases = np.random.default_rng(SEED), setting, list[Case]()
    for _ in range(max(40_000 // n, 1)):
        mean, changes = uneven_steps(rng, n, spacing, jump)
        cases.append(Case(mean + NOISES[noise](rng, n), changes[:, None] + np.array([-10, 10])))
    fixed = (mean_f1(cases, partial(default, penalty=each)) for each in np.geomspace(5, 60, 9))
    return cases, float(max(fixed))


def weak_f1(noise: str, setting: tuple[int, int, float]) -> tuple[float, float]:
    """The default's F1 on weak steps, and that of the best fixed penalty."""
    cases, best = weak_cases(noise, setting)
    return mean_f1(cases), best


def stability(signals: list[Floats]) -> Floats:
    """The mean F1, within 5 points, of each answer with it reversed, negated and 2% shorter."""
    rows = []
    for y in signals:
        found, kept = default(y), int(0.98 * len(y))
        pairs = (found, len(y) - default(y[::-1])[::-1]), (found, default(-y))
        rows.append(
            [fc.metrics.f1(*pair) for pair in (*pairs, (found[found < kept], default(y[:kept])))]
        )
    return np.mean(rows, axis=0)  # type: ignore[no-any-return]


def tcpd_scores(folder: Path, detector: Detector = default) -> dict[str, tuple[float, float]]:
    """F1 and covering for each series."""
    people = json.loads((folder / "tcpd" / "annotations.json").read_text())
    series = {name[5:]: y for name, y in real_signals(folder).items() if name.startswith("tcpd/")}
    return {
        name: scores(list(people[name].values()), detector(y).tolist(), len(y))
        for name, y in series.items()
    }


def hazards_right(runs: int, detector: Detector = default) -> float:
    """The share of runs that are right, over the kinds that take no options."""
    rng, kinds = (
        np.random.default_rng(SEED),
        [each for each in HAZARDS.values() if not each.options],
    )
    return float(np.mean([is_right(each, detector(each.make(rng))) for each in kinds * runs]))
