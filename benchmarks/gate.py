"""Replay benchmark histories build by build, and count false failures and delays of ``--gate``.

python -m benchmarks.gate [FOLDER] [--replays N] [--first-seed K] [--rivals] [--write]

Each replay makes six of the steadier benchmarks slower, two from each of three builds. It then
runs the command with ``--state`` at every build from the fifth. The gate's constants were chosen on
seeds below 1,000. The rivals need `pip install --no-deps apache-otava`, as that pins its NumPy.
"""

import contextlib
import csv
import io
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastcombss._cli import command
from fastcombss._cli.files import read_history
from fastcombss._cli.formats.request import Request
from fastcombss.kernels.machine.arrays import Floats

from .report import markdown, parser_for, publish

BUILDS, FIRST_JUDGED, IN_TIME = 38, 5, 5
#: The positions of the first slow builds, and how far from one a report may place it.
STARTS, TOLERANCE = (13, 13, 23, 23, 30, 30), 3
#: A case whose name has this flag is run with it.
PATIENT = "--min-size=8"
#: Gives a history, with a row for each build.
Draw = Callable[[np.random.Generator], Floats]
#: Gives the column and the position of each new regression in the builds so far.
Judge = Callable[[Floats, Path], list[tuple[int, int]]]


class Outcome(NamedTuple):
    """That of one replay."""

    false_failures: int  #: the builds that failed for anything but a first report of a planted step
    delays: list[float]  #: the slow builds until each was reported, with that one


def by_command(*flags: str) -> Judge:
    """The command, on a wide table."""

    def judge(history: Floats, folder: Path) -> list[tuple[int, int]]:
        np.save(file := folder / "history.npy", history)
        with contextlib.redirect_stdout(out := io.StringIO()):
            status = command.main(
                [str(file), *flags, "--format=csv", f"--state={folder / 'state'}"]
            )
        rows = csv.DictReader(io.StringIO(out.getvalue()))
        worse = [r for r in rows if r.get("verdict") == "regression" or float(r.get("jump", 0)) > 0]
        assert status == 3 * bool(worse)
        names = [row.get("column", "0") for row in worse]
        columns = [int(name) if name.isdecimal() else -1 for name in names]  # or else an event
        return [(k, int(row["position"])) for k, row in zip(columns, worse, strict=True)]

    return judge


def by_rival(rises: Callable[[list[float]], list[int]]) -> Judge:
    """Another tool, with a memory that forgives a change for moving by five builds."""
    seen: dict[tuple[Path, int], list[int]] = {}

    def judge(history: Floats, folder: Path) -> list[tuple[int, int]]:
        new = []
        for k, series in enumerate(history.T.tolist()):
            old = seen.setdefault((folder, k), [])
            for position in rises(series):
                if all(abs(position - other) > 5 for other in old):
                    old.append(position)
                    new.append((k, position))
        return new

    return judge


def _asv_rises(series: list[float]) -> list[int]:
    """What asv's page of regressions lists, at its threshold of 5%."""
    from asv.step_detect import detect_regressions, detect_steps

    return [after for _, after, *_ in detect_regressions(detect_steps(series), 0.05)[2] or ()]


def _otava_rises(series: list[float]) -> list[int]:
    """Otava's defaults, and 5%."""
    from otava.series import AnalysisOptions, Metric, Series

    own = Series("", None, list(range(len(series))), {"y": Metric(-1, 1.0)}, {"y": series}, {})
    found = own.analyze(AnalysisOptions()).change_points["y"]
    return [point.index for point in found if point.forward_change_percent() >= 5]


def replay(history: Floats, size: float, judge: Judge, rng: np.random.Generator) -> Outcome:
    """With steps of this size planted in it."""
    history, count = history.copy(), history.shape[1]
    steady = np.argsort(np.log(history).std(axis=0))[: max(count // 2, len(STARTS))]
    planted = dict(zip(rng.permutation(steady).tolist(), STARTS, strict=False))
    for k, start in planted.items():
        history[start:, k] *= 1 + size
    delays, false = dict[int, float](), set()
    with tempfile.TemporaryDirectory() as folder:
        for n in range(FIRST_JUDGED, len(history) + 1):
            for k, position in judge(history[:n], Path(folder)):
                start = planted.get(k, n)
                if n > start and abs(position - start) <= TOLERANCE and k not in delays:
                    delays[k] = n - start
                else:
                    false.add(n)
    return Outcome(len(false), [delays.get(k, np.inf) for k in planted])


def _metpy(data: Path) -> Floats:
    """Its builds from the 22nd on."""
    with tempfile.TemporaryDirectory() as folder, tarfile.open(data / "metpy_asv.tar.xz") as packed:
        packed.extractall(folder, filter="data")
        request = Request([], [], None, {}, None, None, None, print, lambda _: None)
        signals = read_history(f"{folder}/metpy/results", request).grouped.signals
    return signals.columns[0].reshape(len(signals), -1).T[-BUILDS:]


def _stretches(stored: Any, rng: np.random.Generator) -> Floats:
    """From each signal of the timings set, one between its planted changes."""
    found = []
    for k in range(len(stored) // 2):
        y, changes = stored[f"y{k}"], stored[f"changes{k}"]
        starts = np.arange(len(y) - BUILDS + 1)
        clear = np.searchsorted(changes, starts, "right") == np.searchsorted(
            changes, starts + BUILDS
        )
        found.append(y[(start := rng.choice(starts[clear])) : start + BUILDS])
    return np.transpose(found)


def made(
    rng: np.random.Generator, count: int, *, correlation: float = 0.0, runners: float = 0.0
) -> Floats:
    """Student's t4 noise of 0.5 to 3%. Each build may run on a slower machine, by ``runners``."""
    noise = rng.standard_t(4, (2 * BUILDS, count)) * rng.uniform(0.005, 0.03, count) / np.sqrt(2)
    for k in range(1, len(noise)):
        noise[k] = correlation * noise[k - 1] + np.sqrt(1 - correlation**2) * noise[k]
    machine = runners * (rng.integers(2, size=(BUILDS, 1)) + rng.normal(0, 0.2, (BUILDS, 1)))
    return np.exp(noise[BUILDS:] + machine * rng.uniform(0.8, 1.2, count))


def _cases(data: Path | None) -> Iterator[tuple[str, Draw, float]]:
    if data:
        metpy, stored = _metpy(data), dict(np.load(data / "field" / "timings.npz"))
        for size in (0.2, 0.1, 1.0):
            yield "MetPy's 128, shuffled", lambda rng: rng.permutation(metpy), size
        yield "12 of those", lambda rng: rng.permutation(metpy)[:, rng.permutation(128)[:12]], 0.2
        yield "99 of `timings`, shuffled", lambda rng: rng.permutation(_stretches(stored, rng)), 0.2
        for name in ("The same in order", f"The same with `{PATIENT}`"):
            yield name, lambda rng: _stretches(stored, rng), 0.2
    yield "One made benchmark", lambda rng: made(rng, 1), 0.2
    yield "300 made", lambda rng: made(rng, 300), 0.2
    yield "50 made, correlation 0.5", lambda rng: made(rng, 50, correlation=0.5), 0.2
    yield "50 made, on two runners 30% apart", lambda rng: made(rng, 50, runners=0.26), 0.2


def _figures(draw: Draw, size: float, judge: Judge, seeds: range) -> list[str]:
    outcomes = [replay(draw(rng), size, judge, rng) for rng in map(np.random.default_rng, seeds)]
    false = [own.false_failures for own in outcomes]
    delays = np.concatenate([own.delays for own in outcomes])
    rate = np.mean(false) / (BUILDS - FIRST_JUDGED + 1)
    found = [f"{np.mean(delays <= IN_TIME):.0%}", f"{np.mean(delays < np.inf):.0%}"]
    return [f"{rate:.1%}", str(max(false)), f"{np.median(delays):g}", *found]


def main() -> None:
    parser = parser_for(__doc__, data=True)
    parser.add_argument("--replays", type=int, default=20, help="of each history")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--rivals", action="store_true", help="compare with other recipes instead")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.replays)
    header = ["false failures", "most in a replay", "median delay", "found within 5", "found"]
    cases = _cases(arguments.data)
    if not arguments.rivals:
        rows = []
        for name, draw, size in cases:
            gate = by_command("--gate", *[PATIENT] * (PATIENT in name))
            rows.append([name, f"{size:.0%}", *_figures(draw, size, gate, seeds)])
        publish("gate", markdown(["History", "step", *header], rows), arguments.write)
        return
    (name, draw, size), plain = next(cases), ("--each", "--fail-on=up", "--min-jump=5%")
    judges = {
        "`--gate`": by_command("--gate"),
        "`--fail-on up --min-jump 5%`": by_command(*plain),
        "The same with `--min-size 4 --min-probability 0.99`": by_command(
            *plain, "--min-size=4", "--min-probability=0.99"
        ),
        "asv's list of regressions": by_rival(_asv_rises),
        "Apache Otava": by_rival(_otava_rises),
    }
    rows = [[recipe, *_figures(draw, size, judge, seeds)] for recipe, judge in judges.items()]
    publish("gate rivals", markdown([name, *header], rows), arguments.write)


if __name__ == "__main__":
    main()
