"""How often the default answer is right, and whether its intervals and p-values hold.

python -m benchmarks.accuracy [FOLDER] [--write]
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fastcombss as fc

from . import field, inference
from .hazards import HAZARDS, is_right
from .report import markdown, parser_for, publish
from .signals import Generator, correlated, real_signals, walk
from .tcpd import scores

RULES: list[dict[str, Any]] = [{}, {"rule": "bic"}]
RUNS, LONG_RUNS, SEED = 1000, 10, 7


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
    cases = [
        (each, each.make(rng)) for each in HAZARDS.values() if not each.options for _ in range(50)
    ]
    shares = (
        f"{np.mean([is_right(each, fc.detect(y, **rule).changepoints) for each, y in cases]):.0%}"
        for rule in RULES
    )
    yield [
        f"{len(cases) // 50} kinds with spikes, seasons or drift: runs that are right",
        *shares,
    ]


def _real(folder: Path) -> Iterator[list[str]]:
    signals = real_signals(folder)
    yield [
        "nanopore trace, about 836 edges: found",
        *(str(c[0]) for c in _counts([signals["nanopore"]])),
    ]
    people = json.loads((folder / "tcpd" / "annotations.json").read_text())
    series = {name[5:]: y for name, y in signals.items() if name.startswith("tcpd/")}
    cells = []
    for rule in RULES:
        each = [
            scores(list(people[name].values()), fc.detect(y, **rule).changepoints.tolist(), len(y))
            for name, y in series.items()
        ]
        cells.append("{:.2f} / {:.2f}".format(*np.mean(each, axis=0)))
    logs = (fc.detect(series["well_log"], **rule).changepoints.tolist() for rule in RULES)
    labels, n = list(people["well_log"].values()), len(series["well_log"])
    yield ["TCPD's well log: F1", *(f"{scores(labels, found, n)[0]:.2f}" for found in logs)]
    yield [f"TCPD, {len(series)} series: F1 / covering", *cells]


def main() -> None:
    arguments, rng = parser_for(__doc__, data=True).parse_args(), np.random.default_rng(SEED)
    rows = [*_simulated(rng), *(_real(arguments.data) if arguments.data else [])]
    publish("accuracy", markdown(["", "auto", "bic"], rows), arguments.write)
    if arguments.data:
        publish("field", field.table(arguments.data), arguments.write)
    publish("inference", markdown(["", "share of runs"], inference.rows(rng)), arguments.write)


if __name__ == "__main__":
    main()
