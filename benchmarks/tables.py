"""Long tables: the command on a long CSV file, and ``detect_groups``. It needs Linux.

python -m benchmarks.tables [--write]
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fastcombss as fc

from .report import best_times, markdown, parser_for, publish

ROWS = 3_000_000
Rows = Iterator[list[str]]
SCRIPT = "import sys, pandas, fastcombss; fastcombss.detect(pandas.read_csv(sys.argv[1])['value'])"
#: A child's peak memory includes its parent's at the fork, so a small process stands between.
WATCHER = (
    "import resource, subprocess, sys; "
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_csv(file: Path, n: int) -> None:
    """A reading each second, with 10 changes."""
    y = fc.datasets.random_steps(n, 10)[0]
    with file.open("w") as out:
        out.write("time,value\n")
        for start in range(0, n, 10**5):
            values = y[start : start + 10**5].tolist()
            times = np.datetime64("2025-01-01T00:00:00") + start + np.arange(len(values))
            out.writelines(map("{},{:.6f}\n".format, times.astype(str).tolist(), values))


def _run(*arguments: object) -> tuple[float, float]:
    """The seconds and the megabytes of a Python process."""
    start, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    peak = subprocess.check_output([sys.executable, "-c", WATCHER, *command])
    return time.perf_counter() - start, int(peak) / 1024


def _files(folder: Path) -> Rows:
    write_csv(file := folder / "long.csv", ROWS)
    runs = [(_run("-m", "fastcombss", file), _run("-c", SCRIPT, file)) for _ in range(4)]
    (seconds, peak), (their_seconds, their_peak) = np.min(runs, axis=0)
    yield ["The command on 3e6 rows of a time and a value", f"{seconds:.1f} s, {peak:.0f} MB"]
    yield [
        "That over a script of `pandas.read_csv` and `detect`: time / memory",
        f"{seconds / their_seconds:.2f} / {peak / their_peak:.2f}",
    ]
    write_csv(file, 10 * ROWS)
    yield [
        "Time at 3e7 rows over that at 3e6",
        f"{_run('-m', 'fastcombss', file)[0] / seconds:.1f}",
    ]


def long_table(groups: int, length: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Daily values by host, a third of which change, and the same with a row for each host."""
    rng = np.random.default_rng(0)
    rows = rng.normal(3 * np.outer(rng.random(groups) < 1 / 3, np.arange(length) >= length // 2))
    hosts = np.repeat([f"host{k}" for k in range(groups)], length)
    days = np.tile(pd.date_range("2025", periods=length), groups)
    return pd.DataFrame({"host": hosts, "day": days, "load": rows.ravel()}), rows


def _groups() -> Rows:
    frame, rows = long_table(10_000, 200)
    orders = (frame, frame.sort_values("day", kind="stable"), frame.sample(frac=1, random_state=0))
    calls = [partial(fc.detect_groups, each, "load", by="host", time="day") for each in orders]
    plain, *grouped = best_times([partial(fc.detect_many, rows), *calls], 6)
    yield [
        "10,000 groups of 200, over `detect_many`: rows by host / by day / shuffled",
        " / ".join(f"{seconds / plain:.2f}" for seconds in grouped),
    ]


def main() -> None:
    write = parser_for(__doc__).parse_args().write
    with tempfile.TemporaryDirectory() as folder:
        rows = [*_files(Path(folder)), *_groups()]
    publish("tables", markdown(["", "measured"], rows), write)


if __name__ == "__main__":
    main()
