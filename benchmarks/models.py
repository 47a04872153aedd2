"""Channels and the other models: accuracy, distance from the optimum, speed and memory.

python -m benchmarks.models [FOLDER] [--write]
"""

import json
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from skchange import interval_scorers
from skchange.detectors import PELT

import fastcombss as fc

from . import tcpd
from .model_signals import SIGNALS, channels, regular
from .report import best_times, markdown, on_threads, parser_for, publish
from .signals import Floats

Rows = Iterator[list[str]]
#: For each kind of signal, its model, a penalty that suits it, and skchange's cost.
KINDS: dict[str, tuple[Any, float, str]] = {
    "channels": ("mean", 50.0, "L2Cost"),
    "linear": ("linear", 30.0, "LinearTrendCost"),
    "slope": ("slope", 25.0, "LinearTrendCost"),
    "normal": ("normal", 30.0, "GaussianCost"),
    "poisson": ("poisson", 25.0, "PoissonCost"),
}


def _false_share(make: Callable[[], Any], model: Any, runs: int) -> str:
    return f"{np.mean([fc.detect(make(), model=model).n_changes > 0 for _ in range(runs)]):.1%}"


def _made() -> Rows:
    rng = np.random.default_rng(2019)
    for name, (make, model) in SIGNALS.items():
        runs = (make(rng) for _ in range(500))
        right = np.mean([fc.detect(y, model=model).n_changes == len(true) for y, true in runs])
        yield [f'{name}, `"{model}"`: right count', f"{right:.0%}"]
    for moving, length in ((3, 0.8), (40, 1.0), (200, 1.0)):
        runs = (channels(rng, moving, length) for _ in range(30))
        score = np.mean([fc.metrics.f1(true, fc.detect(y).changepoints, 25) for y, true in runs])
        yield [f"{moving} of 200 channels move: F1", f"{score:.2f}"]
    noises: dict[str, tuple[Callable[[], Any], str]] = {
        "8 channels": (lambda: rng.normal(size=(1000, 8)), "mean"),
        "8 channels that share it": (
            lambda: rng.normal(rng.normal(0, 2, (1000, 1)), 1, (1000, 8)),
            "mean",
        ),
        **{f'`"{m}"`': (lambda: rng.normal(size=1000), m) for m in ("linear", "slope", "normal")},
        '`"poisson"`': (lambda: rng.poisson(4, 1000), "poisson"),
        '`"poisson"`, variance 50 times the mean': (
            lambda: rng.negative_binomial(1, 0.02, 1000),
            "poisson",
        ),
    }
    for name, (noise, model) in noises.items():
        yield [f"noise, {name}: runs with a false change", _false_share(noise, model, 500)]


def _real(folder: Path) -> Rows:
    runs = np.load(folder / "skab.npz")
    scores = [
        fc.metrics.f1(runs[f"changes{k}"], fc.detect(runs[f"y{k}"]).changepoints, 30)
        for k in range(len(runs.files) // 2)
    ]
    yield ["SKAB, 17 runs of 8 sensors: F1", f"{np.mean(scores):.2f}"]
    y = np.loadtxt(folder / "run_log.csv", delimiter=",", skiprows=1)
    people = json.loads((folder / "run_log_labels.json").read_text())
    score = tcpd.scores(people, fc.detect(y).changepoints.tolist(), len(y))[0]
    yield ["TCPD's run_log, 2 channels: F1", f"{score:.2f}"]
    counts = np.loadtxt(folder / "coal.csv", delimiter=",", skiprows=1, ndmin=2)[:, -1]
    found = fc.detect(counts, model="poisson").changepoints
    yield ['coal-mining disasters, `"poisson"`: positions', ", ".join(map(str, found))]


def gaps(kind: str) -> Floats:
    """In percent, on signals with clear and with faint changes, close and far apart."""
    (model, penalty, _), found = KINDS[kind], []
    for seed, (spacing, size) in enumerate([(50, 2.0), (200, 1.0), (500, 0.4), (2000, 0.2)] * 3):
        y = regular(kind, 40_000, spacing, 100 + seed, size)
        fit = partial(fc.detect, y, model=model, penalty=penalty, min_size=5)
        ours, best = fit(), fit(method="exact")
        excess = ours._cost - best._cost + penalty * (ours.n_changes - best.n_changes)
        found.append(100 * abs(excess) / (penalty * max(best.n_changes, 1)))
    return np.array(found)


def _peak(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _costs(kind: str) -> list[str]:
    model, penalty, cost = KINDS[kind]
    y = regular(kind, 6000 if cost == "LinearTrendCost" else 10**5, 1000)
    ours = partial(fc.detect, model=model, penalty=penalty)
    peer = PELT(cost=getattr(interval_scorers, cost)(), penalty=penalty).fit_predict
    peer(y[:100].reshape(100, -1))
    (theirs,) = best_times([partial(peer, y.reshape(len(y), -1))], 1)
    calls: list[Any] = [
        on_threads(1, partial(ours, y)),
        partial(ours, y),
        partial(fc.detect, y, model=model),
    ]
    speedups = [f"{theirs / seconds:,.0f}" for seconds in best_times(calls, 15)]
    short, long = (regular(kind, n, n // 11 + 1) for n in (10**6, 10**7))
    defaults = [partial(fc.detect, each, model=model) for each in (short, long)]
    lengths = [
        f"{t / n * 1e9:.0f}" for t, n in zip(best_times(defaults, 2), (1e6, 1e7), strict=True)
    ]
    gap = "-" if kind == "slope" else f"{(found := gaps(kind)).mean():.3f}% / {found.max():.2f}%"
    name = "8 channels" if kind == "channels" else f'`"{kind}"`'
    return [
        name,
        " / ".join(speedups),
        " / ".join(lengths),
        f"{_peak(defaults[1]) / long.size:.1f}",
        gap,
    ]


def main() -> None:
    arguments = parser_for(__doc__, data=True).parse_args()
    rows = [*_made(), *(_real(arguments.data / "models") if arguments.data else ())]
    publish("models", markdown(["with no tuning", "measured"], rows), arguments.write)
    header = [
        "",
        "times skchange: 1 thread / 2 / the default rule on 2",
        "ns a point, 10 changes: 1e6 / 1e7",
        "bytes a value",
        "gap: mean / worst",
    ]
    publish("model costs", markdown(header, map(_costs, KINDS)), arguments.write)


if __name__ == "__main__":
    main()
