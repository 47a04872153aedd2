"""Whether a share p of the changes that are given the probability p are true.

python -m benchmarks.calibration [FOLDER] [--write]
"""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fastcombss as fc
from training.simulator import simulate

from .hazards import HAZARDS
from .model_signals import SIGNALS, regular
from .report import markdown, parser_for, picture, publish
from .scored import NOISES, REAL, SEED, Case, real_cases
from .signals import Floats, Generator, uneven_steps

#: A change is true if one lies in its interval, or within so many points of that.
NEXT_TO = 2
EDGES = np.array([0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0])
#: A share of fewer changes than this is not shown.
FEWEST = 30
#: A signal adds at most so many changes, evenly spaced, so that a few misread ones do not decide.
MOST = 20


def outcomes(cases: Iterable[Case], most: int = MOST) -> Floats:
    """A row for each change: its probability, and whether it is true. Each true one counts once."""
    rows = list[tuple[float, bool]]()
    for case in cases:
        table = fc.detect(case.y, min_probability=EDGES[0], **case.options).changes()
        free, counts = np.ones(len(case.spans), bool), case.counts(table["position"])
        own = list[tuple[float, bool]]()
        for k in (k for k in np.argsort(-table["probability"], kind="stable") if counts[k]):
            near = case.spans[:, 0] <= table["upper"][k] + NEXT_TO
            near &= free & (case.spans[:, 1] >= table["lower"][k] - NEXT_TO)
            misses = np.abs(case.spans.mean(axis=1) - table["position"][k])
            if near.any():
                free[np.where(near, misses, np.inf).argmin()] = False
            own.append((table["probability"][k], near.any()))
        count = min(len(own), most)
        rows += [own[(2 * k + 1) * len(own) // (2 * count)] for k in range(count)]
    return np.reshape(rows, (-1, 2))


def binned(rows: Floats) -> Floats:
    """For each range of probabilities: their mean, the share that is true, and their number."""
    bins = np.searchsorted(EDGES[1:-1], rows[:, 0], side="right")
    counts, *sums = (np.bincount(bins, own, len(EDGES) - 1) for own in (None, *rows.T))
    return np.transpose([*(np.array(sums) / np.maximum(counts, 1)), counts])


def _exact(y: Any, changes: Any, **options: Any) -> Case:
    return Case(y, np.repeat(np.asarray(changes, np.int64)[:, None], 2, axis=1), None, options)


def simulated(rng: Generator, count: int) -> Iterator[Case]:
    """Fresh draws from the prior, but for those that stand for a series less its season."""
    for case in (simulate(rng) for _ in range(count)):
        gapped = {"time": case.times} if case.times[-1] >= len(case.times) else {}
        if case.season is None:
            yield _exact(case.values, case.changes, weights=case.weights, **gapped)


def made(rng: Generator, runs: int) -> Iterator[Case]:
    """The hazards, the standard signals, and weak steps in four noises."""
    for _ in range(runs):
        yield from (_exact(own.make(rng), own.changes, **own.options) for own in HAZARDS.values())
        for name in fc.datasets.STANDARD * 4:
            yield _exact(*fc.datasets.standard(name, seed=rng))
        for noise in NOISES.values():
            mean, changes = uneven_steps(rng, 3000, 100, rng.uniform(0.5, 1.5))
            yield _exact(mean + noise(rng, 3000), changes)


def modelled(rng: Generator, runs: int) -> Iterator[Case]:
    """Changes of all strengths, under each of the other models and in eight channels."""
    for kind in ("linear", "slope", "normal", "poisson", "channels") * runs:
        y = regular(kind, 1200, 200, int(rng.integers(1 << 30)), 10 ** rng.uniform(-1.1, 0))
        yield _exact(y, range(200, 1200, 200), model="mean" if kind == "channels" else kind)
    for make, model in SIGNALS.values():
        yield from (_exact(*make(rng), model=model) for _ in range(runs // 40))


def _draw(found: dict[str, Floats], file: Path) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(9, 4), layout="constrained", sharey=True)
    for name, (given, true, counts) in ((name, own.T) for name, own in found.items()):
        if (shown := counts >= FEWEST).sum() > 1:
            panels[int(name in REAL)].plot(given[shown], true[shown], "o-", ms=4, label=name)
    for ax, title in zip(panels, ("Simulated signals", "Real signals"), strict=True):
        ax.plot([0, 1], [0, 1], "k:", lw=0.8)
        ax.set(xlabel="probability", title=title, xlim=(0, 1.02), ylim=(0, 1.02))
        ax.legend(frameon=False, fontsize="small", loc="upper left")
    panels[0].set_ylabel("share that is true")
    figure.savefig(file, dpi=100)


def main() -> None:
    arguments, rng = parser_for(__doc__, data=True).parse_args(), np.random.default_rng(SEED)
    sets = {
        "the simulator": simulated(rng, 3000),
        "other made signals": made(rng, 10),
        "channels and other models": modelled(rng, 80),
    }
    sets |= {name: iter(real_cases(arguments.data, name)) for name in REAL if arguments.data}
    found = {name: binned(outcomes(cases)) for name, cases in sets.items()}
    header = [f"{low:g} to {high:g}" for low, high in itertools.pairwise(EDGES)]
    rows = (
        [
            name,
            *(
                f"{true:.2f} ({given:.2f})" * (count >= FEWEST)
                for given, true, count in own.tolist()
            ),
        ]
        for name, own in found.items()
    )
    publish(
        "calibration", markdown(["share true (mean probability)", *header], rows), arguments.write
    )
    _draw(found, picture("calibration.png", arguments.write))


if __name__ == "__main__":
    main()
