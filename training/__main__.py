"""Fit the default's networks on the simulator.

python -m training [--effort 1] [--seed 0] [FILE]
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from fastcombss._default import rounds
from fastcombss.kernels.learned.network import Network
from fastcombss.kernels.learned.statistics import DESCRIPTION, GLANCE

from .descent import Array, fit
from .examples import examples, joined

#: For each round: its signals, its steps of descent, and the widths of its hidden layers.
#: One without those starts from the network of the round before.
ROUNDS = (
    (100_000, 6000, (32, 16)),
    (250_000, 12_000, (160, 64)),
    (350_000, 14_000, None),
    (600_000, 22_000, None),
)
#: The signals of one task. Each task has its own seed, so the number of processes does not matter.
TASK = 1000


def train(effort: float, seed: int, each: Callable[..., Any] = map) -> dict[str, Array]:
    """The arrays of all the rounds, with ``effort`` times the usual signals and steps."""
    arrays, nets, start = {}, list[Network](), time.monotonic()
    own = dict[str, Array]()
    for k, (signals, steps, widths) in enumerate(ROUNDS):
        tasks = int(np.ceil(effort * signals / TASK))
        seeds, size = [(seed, k, task) for task in range(tasks)], int(effort * signals / tasks)
        data = joined(list(each(examples, seeds, [size] * tasks, [nets] * tasks)))
        made, sided = time.monotonic() - start, (DESCRIPTION if k else GLANCE)[0]
        own, loss = fit(
            data, sided, widths or own, int(effort * steps), np.random.default_rng([seed, k])
        )
        arrays |= {f"{k} {name}": array for name, array in own.items()}
        nets.append(Network(*(own[name].astype(np.float32).ravel() for name in Network._fields)))
        print(
            f"round {k + 1}: {len(data.rows):,} examples at {made:.0f} s, "
            f"log loss {loss:.4f} at {time.monotonic() - start:.0f} s",
            flush=True,
        )
        del data
    return arrays


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    shipped = Path(rounds.__file__).with_name("weights.npz")
    parser.add_argument(
        "file", nargs="?", type=Path, default=shipped, help="by default the package's"
    )
    parser.add_argument("--effort", type=float, default=1.0, help="a factor on signals and steps")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        np.savez_compressed(arguments.file, **train(arguments.effort, arguments.seed, pool.map))


if __name__ == "__main__":
    main()
