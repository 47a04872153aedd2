"""The simulated and real signals that the benchmarks share."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Floats = NDArray[np.floating[Any]]
Generator = np.random.Generator


def bic(n: int) -> float:
    """The textbook penalty for noise of sd 1."""
    return 2 * float(np.log(n))


def walk(rng: Generator, n: int, spacing: int, jump: float = 2.0) -> Floats:
    """A mean that goes up or down by ``jump`` every ``spacing`` points."""
    levels = np.cumsum(rng.choice([-jump, jump], -(-n // spacing)))
    return np.repeat(levels, spacing)[:n]


def uneven_steps(rng: Generator, n: int, spacing: int, jump: float) -> tuple[Floats, Any]:
    """The same with segments of 0.5 to 1.5 spacings, and its changes."""
    changes = np.cumsum(rng.integers(spacing // 2, 3 * spacing // 2 + 1, 2 * n // spacing))
    changes, jumps = changes[changes < n - spacing // 2], np.zeros(n)
    jumps[changes] = rng.choice([-jump, jump], len(changes))
    return np.cumsum(jumps), changes


def steps(n: int, spacing: int, seed: int = 0) -> Floats:
    """Jumps of 2 sigma in white noise: the signal of every speed figure."""
    rng = np.random.default_rng(seed)
    y = rng.standard_normal(n)
    y += walk(rng, n, spacing)
    return y


def layouts(n: int) -> dict[str, int]:
    """The three spacings of changes at which speed is measured."""
    return {"10 changes": n // 11 + 1, "every 1000": 1000, "every 50": 50}


def correlated(rng: Generator, n: int, rho: float) -> Floats:
    """Stationary AR(1) noise of sd 1."""
    shocks = rng.standard_normal(n)
    shocks[1:] *= np.sqrt(1 - rho * rho)
    return np.asarray(lfilter([1.0], [1.0, -rho], shocks))


def _bumps(rng: Generator, n: int) -> Floats:
    """Bumps of 1 to 30 points, many of them barely worth two changes."""
    mean = np.zeros(n)
    for start in range(250, n - 30, 500):
        width = rng.integers(1, 31)
        mean[start : start + width] = rng.choice([-1, 1]) * np.sqrt(rng.uniform(30, 150) / width)
    return mean


def _mixed(rng: Generator, n: int) -> Floats:
    lengths = np.exp(rng.uniform(np.log(3), np.log(5000), n // 50 + 10)).astype(int)
    jumps = rng.choice([-1, 1], len(lengths)) * 10 ** rng.uniform(-1, 2, len(lengths))
    return np.resize(np.repeat(np.cumsum(jumps), lengths), n)


def _noisy(mean: Callable[[Generator, int], Floats]) -> Callable[[Generator, int], Floats]:
    return lambda rng, n: mean(rng, n) + rng.standard_normal(n)


#: Signals on which a screen can go wrong in different ways. The noise has an sd near 1.
SHAPES: dict[str, Callable[[Generator, int], Floats]] = {
    "rare changes": _noisy(lambda rng, n: walk(rng, n, n // 11 + 1, 1.0)),
    "every 1000": _noisy(lambda rng, n: walk(rng, n, 1000)),
    "every 50": _noisy(lambda rng, n: walk(rng, n, 50)),
    "weak, every 2000": _noisy(lambda rng, n: walk(rng, n, 2000, 0.2)),
    "weak, every 60": _noisy(lambda rng, n: walk(rng, n, 60, 1.0)),
    "teeth": _noisy(lambda rng, n: 2.5 * (np.arange(n) // 10 % 2)),
    "stairs": _noisy(lambda rng, n: 2.0 * (np.arange(n) // 15)),
    "short bumps": _noisy(_bumps),
    "mixed scales": _noisy(_mixed),
    "heavy tails": lambda rng, n: walk(rng, n, 1000) + rng.standard_t(3, n),
    "counts": lambda rng, n: rng.poisson(np.where(np.arange(n) // 400 % 2, 0.5, 2.0)) * 1.0,
    "random walk": lambda rng, n: np.cumsum(rng.standard_normal(n)),
    "smooth wave": _noisy(lambda rng, n: 5 * np.sin(np.arange(n) / 800)),
}


def read_column(file: Path, name: str) -> Floats:
    """One column of a CSV file, with NaN for empty cells."""
    with file.open(newline="") as stream:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(stream)])


def real_signals(folder: Path) -> dict[str, Floats]:
    """The public signals described in docs/benchmarks.md, by name."""
    found = {
        "nanopore": np.load(folder / "nanopore.npy").astype(float),
        "well log": read_column(folder / "well_log_full.csv", "y"),
        "GBM29": read_column(folder / "lai2005_fig4.csv", "GBM29"),
        "Coriell 05296": read_column(folder / "coriell.csv", "Coriell.05296"),
        "Coriell 13330": read_column(folder / "coriell.csv", "Coriell.13330"),
    }
    for file in sorted((folder / "tcpd").glob("*.csv")):
        found[f"tcpd/{file.stem}"] = read_column(file, "y")
    return found
