"""Every score that a change to the default must be judged by, in one table.

python -m benchmarks.scoreboard [FOLDER] [--against CHECKOUT] [--write]
"""

import json
import os
import runpy
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import fastcombss as fc

from . import scored
from .report import ROOT, markdown, parser_for, publish
from .scored import NOISES, REAL, SEED, SETTINGS, default
from .signals import real_signals

Rows = Iterator[tuple[str, str]]
RUNS = 300
#: The optimum for this profile at a penalty of 2 ln n.
GBM29 = [81, 85, 89, 96, 123, 133]


def _simulated() -> Rows:
    rng = np.random.default_rng(SEED)
    pairs = np.array([scored.weak_f1(noise, each) for noise in NOISES for each in SETTINGS])
    under = pairs[:, 1] - pairs[:, 0]
    yield (
        "weak steps, under the best penalty: mean / most",
        f"{under.mean():.2f} / {under.max():.2f}",
    )
    right = []
    for name in fc.datasets.STANDARD:
        runs = [fc.datasets.standard(name, seed=rng) for _ in range(RUNS)]
        right.append(100 * np.mean([len(default(y)) == len(true) for y, true in runs]))
    each = ", ".join(f"{share:.0f}" for share in right)
    yield "standard signals, right count of 100: mean (each)", f"{np.mean(right):.0f} ({each})"
    for n in (100, 1000):
        false = np.mean([len(default(y)) > 0 for y in rng.standard_normal((3 * RUNS, n))])
        yield f"pure noise, n = {n}: runs with a false change", f"{false:.1%}"
    for n in (300, 3000):
        steps = np.geomspace(0.03, 30, RUNS)[:, None] * rng.standard_normal((RUNS, n))
        count = np.mean([len(default(y)) for y in rng.normal(np.cumsum(steps, axis=1))])
        yield f"a walk in noise, n = {n}: false changes a run", f"{count:.2f}"
    yield "hazards: runs that are right", f"{scored.hazards_right(20):.0%}"


def _sets(folder: Path) -> Rows:
    scores = {name: [case.f1(default) for case in scored.real_cases(folder, name)] for name in REAL}
    scores["TCPD"] = [f1 for f1, _ in scored.tcpd_scores(folder).values()]
    for name, own in scores.items():
        halves = f"{np.mean(own[::2]):.2f} / {np.mean(own[1::2]):.2f}"
        yield (
            f"{name}: F1 (even / odd signals; the worst)",
            f"{np.mean(own):.2f} ({halves}; {min(own):.2f})",
        )
    yield "mean of those sets", f"{np.mean([np.mean(own) for own in scores.values()]):.3f}"


def _real(folder: Path) -> Rows:
    yield from _sets(folder)
    others = real_signals(folder)
    sets = [[case.y for case in scored.real_cases(folder, name)] for name in REAL]
    same = np.array([scored.stability(each) for each in (*sets, list(others.values()))])
    for name, own in zip(("reversed", "negated", "2% shorter"), same.T, strict=True):
        yield (
            f"F1 with the answer {name}: mean / the worst set",
            f"{own.mean():.2f} / {own.min():.2f}",
        )
    yield "nanopore trace, about 836 edges: found", str(len(default(others["nanopore"])))
    yield "GBM29: F1", f"{fc.metrics.f1(GBM29, default(others['GBM29']), 1):.2f}"
    reports = runpy.run_path(str(folder / "reports.py"))
    for make in (*reports["DEFAULT"], *reports["SEASONS"], *reports["MODELS"]):
        runs = (make(np.random.default_rng([SEED, run])) for run in range(20))
        right = sum(reports["is_right"](default(y, **more), *truth) for y, *truth, more in runs)
        yield f"{make.__name__.replace('_', ' ')}: right, of 20", str(right)


def scores(folder: Path | None) -> dict[str, str]:
    """By name. Without a folder of real signals, only those of simulated ones."""
    return dict([*(_real(folder) if folder else []), *_simulated()])


def _of_checkout(checkout: Path, folder: Path | None) -> subprocess.Popen[str]:
    """These same benchmarks, begun in a process that imports another copy of the package."""
    paths = os.pathsep.join([str(checkout.resolve()), str(ROOT)])
    start = "import fastcombss, sys; del sys.path[0]; import benchmarks.scoreboard as s; s.main()"
    command = [sys.executable, "-P", "-c", start, "--json", *([str(folder)] if folder else [])]
    environment = os.environ | {"PYTHONPATH": paths}
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def main() -> None:
    parser = parser_for(__doc__, data=True)
    parser.add_argument("--against", type=Path, help="another checkout, to score beside this one")
    parser.add_argument("--json", action="store_true", help="print this one's scores as JSON")
    arguments = parser.parse_args()
    other = arguments.against and _of_checkout(arguments.against, arguments.data)
    columns = {"the default": scores(arguments.data)}
    if arguments.json:
        print(json.dumps(columns["the default"]))
        return
    if other:
        columns[str(arguments.against)] = json.loads(other.communicate()[0])
    rows = ([name, *(own[name] for own in columns.values())] for name in columns["the default"])
    publish("scoreboard", markdown(["", *columns], rows), arguments.write)


if __name__ == "__main__":
    main()
