"""The monitor beside other online detectors: delay, false alarms, real signals and speed.

python -m benchmarks.streams [FOLDER] [--write]
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import fastcombss as fc
from fastcombss._stream.lesson import threshold_for

from .report import best_times, markdown, parser_for, picture, publish
from .scored import f1, real_cases
from .signals import Floats

#: From a stream to each alarm's position, or None if it names none, and the point that raised it.
Alarms = list[tuple[int | None, int]]
Watcher = Callable[[Floats], Alarms]
BEFORE, AFTER, RUNS = 1000, 1000, 100
#: An alarm that names no position counts up to this many points after a change.
LATE = 50


def _monitor(y: Floats) -> Alarms:
    return [(alarm.position, alarm.detected_at) for alarm in fc.Monitor().update(y)]


def _one_by_one(y: Floats) -> None:
    monitor = fc.Monitor()
    for value in y.tolist():
        monitor.update(value)


def _river(name: str, y: Floats) -> Alarms:
    from river import drift

    detector, alarms = getattr(drift, name)(), Alarms()
    for k, value in enumerate(y.tolist()):
        if value == value:
            detector.update(value)
            alarms += [(None, k)] * detector.drift_detected
    return alarms


def _focus(y: Floats) -> Alarms:
    from changepoint_online import Focus, Gaussian

    detector, start, alarms = Focus(Gaussian()), 0, Alarms()
    seen, half = np.flatnonzero(y == y).tolist(), threshold_for(100_000) / 2
    for k, value in enumerate(y[seen].tolist()):
        detector.update(value)
        if detector.statistic() > half:
            alarms.append((seen[start + detector.changepoint()["changepoint"]], seen[k]))
            detector, start = Focus(Gaussian()), k + 1
    return alarms


#: Each detector, and the points of noise on which its false alarms are counted.
WATCHERS: dict[str, tuple[Watcher, int]] = {
    "fastcombss": (_monitor, 10**7),
    "river's ADWIN": (partial(_river, "ADWIN"), 10**6),
    "river's Page-Hinkley": (partial(_river, "PageHinkley"), 10**6),
    "changepoint-online": (_focus, 10**6),
}


def _delay(watcher: Watcher, jump: float) -> str:
    rng, delays = np.random.default_rng(20), []
    for _ in range(RUNS):
        raised = (at for _, at in watcher(rng.normal(jump * (np.arange(-BEFORE, AFTER) >= 0))))
        delays.append(next((at + 1 - BEFORE for at in raised if at >= BEFORE), AFTER))
    return f"{np.mean(delays):.0f}"


def _real(watcher: Watcher, folder: Path, name: str) -> str:
    scores, delays = [], []
    for case in real_cases(folder, name):
        y, spans, moves = case.y, case.spans, np.abs(np.diff(case.y))
        alarms = watcher(y if watcher is _monitor else y / (1.048 * np.median(moves[moves > 0])))
        changes = spans.sum(axis=1) // 2
        if alarms and alarms[0][0] is None:
            spans = changes[:, None] + [0, LATE]
        places = [at if position is None else position for position, at in alarms]
        scores.append(f1(spans, np.array(places, int)[case.counts(np.array(places, int))]))
        for change, (first, last) in zip(changes, spans, strict=True):
            hits = [at for k, (_, at) in zip(places, alarms, strict=True) if first <= k <= last]
            delays += [at + 1 - change for at in hits[:1]]
    return f"{np.mean(scores):.2f} ({np.median(delays):.0f})"


def _over_adwin(signals: list[Floats]) -> list[str]:
    """Each detector's processor time over ADWIN's. They take turns, for the best of three."""
    best = np.full(len(WATCHERS), np.inf)
    for k, (watcher, _) in list(enumerate(WATCHERS.values())) * 3:
        start = time.process_time()
        for y in signals:
            watcher(y)
        best[k] = min(best[k], time.process_time() - start)
    return [f"{ratio:.1f}" for ratio in best / best[1]]


def _rows(folder: Path | None) -> Iterator[list[str]]:
    watchers, rng = [watcher for watcher, _ in WATCHERS.values()], np.random.default_rng(21)
    for jump in (0.5, 1, 2):
        yield [f"mean delay for a jump of {jump} sd", *(_delay(each, jump) for each in watchers)]
    counts = [(len(watcher(rng.normal(size=n))), n) for watcher, n in WATCHERS.values()]
    yield [
        "points between false alarms",
        *(f"{n / k:,.0f}" if k else f"over {n:,}" for k, n in counts),
    ]
    for name in ("timings", "copy_number", "metrics", "gnss") if folder else ():
        yield [
            f"{name}: F1 (median delay)",
            *(_real(each, folder, name) for each in watchers if folder),
        ]
    lengths = [n // 5 for _, n in WATCHERS.values()]
    calls = [partial(each, rng.normal(size=n)) for each, n in zip(watchers, lengths, strict=True)]
    *times, single = best_times([*calls, partial(_one_by_one, rng.normal(size=10**5))], 3)
    costs = [f"{seconds / n * 1e9:,.0f}" for seconds, n in zip(times, lengths, strict=True)]
    yield ["ns a point in noise, in one call", costs[0], "-", "-", "-"]
    yield ["the same, one value a call", f"{single * 1e4:,.0f}", *costs[1:]]
    streams = {
        "a ramp": [np.arange(20_000.0)],
        "a counter": [rng.poisson(5, 20_000).cumsum() * 1.0],
    }
    if folder:
        streams["the metrics"] = [case.y for case in real_cases(folder, "metrics")]
    for name, signals in streams.items():
        yield [f"processor time on {name}, over ADWIN's", *_over_adwin(signals)]


def draw(path: Path) -> None:
    """The example of docs/streams.md."""
    import matplotlib.pyplot as plt

    x = np.arange(2000)
    level = 50 + 4 * (x >= 600) - 1 * (x >= 1100) - 6 * (x >= 1600)
    y = np.random.default_rng(0).normal(level + 3 * np.sin(2 * np.pi * x / 24))
    y[[300, 900]] += 15
    figure, ax = plt.subplots(figsize=(9, 3.4), layout="constrained")
    ax.plot(y, color="0.6", lw=0.7, label="stream")
    for k, alarm in enumerate(fc.Monitor().update(y)):
        first: Any = None if k else "from the change to its alarm"
        ax.axvspan(alarm.position, alarm.detected_at, color="#c8372d", alpha=0.35, label=first)
        words = f"{alarm.jump:+.1f}, after {alarm.detected_at - alarm.position + 1} points"
        ax.annotate(words, (alarm.detected_at + 12, 0.93), xycoords=("data", "axes fraction"))
    ax.set(xlabel="position", ylabel="value", xlim=(0, 2000), ylim=(38, 76))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    figure.savefig(path, dpi=110)


def main() -> None:
    arguments = parser_for(__doc__, data=True).parse_args()
    draw(picture("alarms.png", arguments.write))
    publish("streams", markdown(["", *WATCHERS], _rows(arguments.data)), arguments.write)


if __name__ == "__main__":
    main()
