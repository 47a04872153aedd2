"""The public calls: their time, memory and distance from the optimum."""

import contextlib
import io
import tempfile
from pathlib import Path
from typing import Any

import numba
import numpy as np

import fastcombss as fc
from fastcombss._cli import command


class Detect:
    params = ([10**k for k in range(3, 8)], [50, 1000])
    param_names = ("n", "spacing")

    def setup(self, n: int, spacing: int) -> None:
        self.y = fc.datasets.random_steps(n, n // spacing)[0]
        fc.detect(self.y[: 10**6])

    def time_penalised(self, n: int, spacing: int) -> None:
        fc.detect(self.y, penalty=2 * np.log(n))

    def time_automatic(self, n: int, spacing: int) -> None:
        fc.detect(self.y)


class Million:
    timeout = 400  # the first set-up compiles the batch loops

    def setup(self) -> None:
        self.y = fc.datasets.random_steps(10**6, 20)[0]
        fc.detect(self.y, n_changes=10)
        fc.path(self.y[:1000], [1.0])
        fc.detect_many(self.y.reshape(1000, -1))
        self.weights = 1.0 + np.arange(10**6) % 3
        fc.detect(self.y, penalty=28, weights=self.weights, min_size=30)

    def time_known_count(self) -> None:
        fc.detect(self.y, n_changes=10)

    def time_exact(self) -> None:
        fc.detect(self.y, penalty=28, method="exact")

    def time_path(self) -> None:
        fc.path(self.y, np.geomspace(28, 2800, 50))

    def time_weights(self) -> None:
        fc.detect(self.y, penalty=28, weights=self.weights)

    def time_min_size(self) -> None:
        fc.detect(self.y, penalty=28, min_size=30)

    def time_printed(self) -> None:
        str(fc.detect(self.y))

    def time_short_rows(self) -> None:
        fc.detect_many(self.y.reshape(1000, -1))

    def time_batch(self) -> None:
        fc.detect_many(self.y.reshape(100, -1))


class Nuisance:
    params = (["spikes", "season", "drift"],)
    param_names = ("kind",)

    def setup(self, kind: str) -> None:
        rng, n = np.random.default_rng(0), 10**6
        self.y = (
            fc.datasets.random_steps(n, 20, jump=8)[0]
            + {
                "spikes": 15 * (rng.random(n) < 0.01),
                "season": 5 * np.sin(np.arange(n) * np.pi / 144),
                "drift": np.cumsum(rng.normal(0, 0.05, n)),
            }[kind]
        )
        fc.detect(self.y)

    def time_default(self, kind: str) -> None:
        fc.detect(self.y)


class Batch:
    params = (["clean", "troubled"], [1, 2])
    param_names = ("rows", "threads")
    timeout = 400

    def setup(self, rows: str, threads: int) -> None:
        rng, x = np.random.default_rng(0), np.arange(1000)
        self.rows = rng.normal(3.0 * (x >= 400), size=(2000 if rows == "clean" else 150, len(x)))
        if rows == "troubled":
            self.rows += 15 * (rng.random(self.rows.shape) < 0.01)
            self.rows[::3] += 5 * np.sin(x * np.pi / 12)
            self.rows[1::3] += np.cumsum(rng.normal(0, 0.3, self.rows[1::3].shape), axis=1)
        numba.set_num_threads(min(threads, numba.get_num_threads()))
        fc.detect_many(self.rows)

    def time_default(self, rows: str, threads: int) -> None:
        fc.detect_many(self.rows)


class Uneven:
    params = (["missing", "random"],)
    param_names = ("times",)

    def setup(self, times: str) -> None:
        rng, n = np.random.default_rng(0), 10**6
        self.time = np.cumsum(
            rng.geometric(0.8, n) if times == "missing" else rng.exponential(size=n)
        )
        self.y = fc.datasets.random_steps(n, 20, jump=8)[0] + 5 * np.sin(self.time * np.pi / 144)
        fc.detect(self.y, time=self.time)

    def time_season(self, times: str) -> None:
        fc.detect(self.y, time=self.time)


class Model:
    params = (["channels", "linear", "slope", "normal", "poisson"],)
    param_names = ("kind",)
    timeout = 200
    model: Any

    def setup(self, kind: str) -> None:
        rng, n = np.random.default_rng(0), 10**5
        signs = np.repeat((-1.0) ** np.arange(n // 1000), 1000)
        self.model = "mean" if kind == "channels" else kind
        self.y = {
            "channels": rng.normal(np.outer(signs, rng.normal(size=8))),
            "normal": rng.normal(0, 2 + signs),
            "poisson": rng.poisson(5 + 2 * signs),
        }.get(kind, rng.normal(np.cumsum(signs) / 250))
        fc.detect(self.y, model=self.model)

    def time_default(self, kind: str) -> None:
        fc.detect(self.y, model=self.model)


class LongTable:
    timeout = 200

    def setup(self) -> None:
        values, self.folder = (
            fc.datasets.random_steps(400_000, 10)[0],
            tempfile.TemporaryDirectory(),
        )
        rows = (f"{k // 200},{k % 200},{value:.6f}\n" for k, value in enumerate(values.tolist()))
        self.file = Path(self.folder.name, "table.csv")
        self.file.write_text("".join(["host,day,load\n", *rows]))
        self.time_command()

    def teardown(self) -> None:
        self.folder.cleanup()

    def time_command(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            assert command.main([str(self.file), "--by", "host", "--time", "day"]) == 0


class Memory:
    def setup(self) -> None:
        self.y = np.tile(fc.datasets.random_steps(10**6, 1000)[0].astype(np.float32), 50)

    def peakmem_detect(self) -> None:
        fc.detect(self.y)


class Stream:
    def setup(self) -> None:
        self.y = fc.datasets.random_steps(10**6, 10)[0]
        fc.Monitor().update(self.y[:1000])

    def time_one_call(self) -> None:
        fc.Monitor().update(self.y)

    def time_a_call_for_each_value(self) -> None:
        monitor = fc.Monitor()
        for value in self.y[:100_000].tolist():
            monitor.update(value)


class Gap:
    params = ([0.5, 1.0, 2.0],)
    param_names = ("jump",)
    unit = "percent"

    def track_gap(self, jump: float) -> float:
        y, penalty = fc.datasets.random_steps(400_000, 5000, jump=jump)[0], 26.0
        ours, best = fc.detect(y, penalty=penalty), fc.detect(y, penalty=penalty, method="exact")
        excess = ours.rss - best.rss + penalty * (ours.n_changes - best.n_changes)
        return 100 * excess / (penalty * best.n_changes)


FIRST_CALL = "import fastcombss as fc; fc.detect(fc.datasets.random_steps(10**6, 10)[0])"
FIRST_TROUBLED_CALL = """
import numpy as np, fastcombss as fc
y, x = fc.datasets.random_steps(3000, 10)[0], np.arange(3000)
fc.detect(y + 3 * np.sin(x / 4) + x / 50 + 20 * (x % 97 == 0))
"""
EMPTY_CACHE = """
import os, tempfile
cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = cache.name
"""


class FirstCall:
    timeout, rounds, repeat = 200, 1, 2

    def setup(self) -> None:
        exec(FIRST_CALL)

    def timeraw_compiling(self) -> tuple[str, str]:
        return FIRST_CALL, EMPTY_CACHE

    def timeraw_compiling_for_nuisances(self) -> tuple[str, str]:
        return FIRST_TROUBLED_CALL, EMPTY_CACHE

    def timeraw_cached(self) -> str:
        return FIRST_CALL
