"""How often the default answer is right, and whether its intervals and p-values hold.

python -m benchmarks.accuracy [FOLDER] [--write]
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fastcombss as fc

from . import ablation, field, inference, scored
from .hazards import HAZARDS
from .report import markdown, parser_for, publish
from .signals import Generator, correlated, real_signals, walk

RULES: list[dict[str, Any]] = [{}, {"rule": "bic"}]
RUNS, LONG_RUNS, SEED = 1000, 10, 7


def _detector(rule: dict[str, Any]) -> scored.Detector:
    return lambda y: fc.detect(y, **rule).changepoints


def _counts(signals: list[Any], **options: Any) -> Iterator[Any]:
    for rule in RULES:
        yield np.array([fc.detect(y, **rule, **options).n_changes for y in signals])


def _simulated(rng: Generator) -> Iterator[list[str]]:
    n = 100_000
    noises = {f"AR(1) noise, rho {rho}": rho for rho in (0, 0.5, 0.9)}
    for name, rho in noises.items():
        signals = [walk(rng, n, 1000) + correlated(rng, n, rho) for _ in range(LONG_RUNS)]
        yield [
            f"99 changes in {name}: found",
            *(f"{c.min()} to {c.max()}" for c in _counts(signals)),
        ]
    signals = [walk(rng, n, 1000) + rng.standard_t(3, n) for _ in range(LONG_RUNS)]
    ranges = (f"{c.min()} to {c.max()}" for c in _counts(signals))
    yield ["99 changes in Student t3 noise: found", *ranges]
    for n in (100, 1000):
        shares = (f"{np.mean(c > 0):.1%}" for c in _counts(list(rng.standard_normal((RUNS, n)))))
        yield [f"pure noise, n = {n}: runs with a false change", *shares]
    right = []
    for name in fc.datasets.STANDARD:
        signals = [fc.datasets.standard(name, seed=rng)[0] for _ in range(RUNS)]
        count = len(fc.datasets.standard(name)[1])
        right.append([100 * np.mean(c == count) for c in _counts(signals)])
        yield [f"{name}: right count, of 100", *(f"{share:.0f}" for share in right[-1])]
    yield ["mean of those five", *(f"{share:.0f}" for share in np.mean(right, axis=0))]
    shares = (f"{scored.hazards_right(50, _detector(rule)):.0%}" for rule in RULES)
    kinds = sum(not each.options for each in HAZARDS.values())
    yield [f"{kinds} kinds with spikes, seasons or drift: runs that are right", *shares]
    for n in (300, 3000):
        steps = np.geomspace(0.03, 30, RUNS // 5)[:, None] * rng.standard_normal((RUNS // 5, n))
        means = (f"{c.mean():.2f}" for c in _counts(list(rng.normal(np.cumsum(steps, axis=1)))))
        yield [f"a walk in noise, n = {n}: false changes a run", *means]


def _real(folder: Path) -> Iterator[list[str]]:
    signals = real_signals(folder)
    yield [
        "nanopore trace, about 836 edges: found",
        *(str(c[0]) for c in _counts([signals["nanopore"]])),
    ]
    each = [scored.tcpd_scores(folder, _detector(rule)) for rule in RULES]
    yield ["TCPD's well log: F1", *(f"{own['well_log'][0]:.2f}" for own in each)]
    means = ("{:.2f} / {:.2f}".format(*np.mean(list(own.values()), axis=0)) for own in each)
    yield [f"TCPD, {len(each[0])} series: F1 / covering", *means]


def _weak() -> str:
    header = [f"{n:,} points, {jump:g} every {spacing}" for n, spacing, jump in scored.SETTINGS]
    rows = (
        [
            noise,
            *("{:.2f} ({:.2f})".format(*scored.weak_f1(noise, each)) for each in scored.SETTINGS),
        ]
        for noise in scored.NOISES
    )
    return markdown(["F1 (of the best fixed penalty)", *header], rows)


def _stability(folder: Path) -> str:
    sets = {name: [y for y, _ in scored.real_cases(folder, name)] for name in scored.REAL}
    sets["the others"] = list(real_signals(folder).values())
    columns = np.array([scored.stability(signals) for signals in sets.values()]).T
    names = ("reversed", "negated", "2% shorter")
    rows = ([name, *(f"{x:.2f}" for x in row)] for name, row in zip(names, columns, strict=True))
    return markdown(["F1 with the answer", *sets], rows)


def main() -> None:
    arguments, rng = parser_for(__doc__, data=True).parse_args(), np.random.default_rng(SEED)
    rows = [*_simulated(rng), *(_real(arguments.data) if arguments.data else [])]
    publish("accuracy", markdown(["", "auto", "bic"], rows), arguments.write)
    publish("weak", _weak(), arguments.write)
    if arguments.data:
        publish("stability", _stability(arguments.data), arguments.write)
        publish("ablation", ablation.table(arguments.data), arguments.write)
        publish("field", field.table(arguments.data), arguments.write)
    publish("inference", markdown(["", "share of runs"], inference.rows(rng)), arguments.write)


if __name__ == "__main__":
    main()
