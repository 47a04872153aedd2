"""Fit the default's networks on the simulator.

python -m training [--start WEIGHTS] [--effort 1] [--seed 0] [FILE]
"""

import argparse
import math
import multiprocessing
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastcombss._default import rounds
from fastcombss.kernels.learned.network import Network
from fastcombss.kernels.learned.statistics import DESCRIPTION, GLANCE

from .descent import Array, fit
from .draws import Generator
from .examples import Examples, examples, joined


class Pass(NamedTuple):
    """Fresh signals go through the networks as they are, and some of those then learn from them."""

    signals: int
    rounds: range
    steps: int  #: of descent, for each
    boldness: float


#: A round that has no network yet starts from that of the round before, or else from these widths.
WIDTHS = ((32, 16), (160, 64))
#: The last pass leaves the earlier rounds alone, so that its odds are those of what they pass on.
PASSES = (
    Pass(20_000, range(0, 1), 2000, 1.0),
    Pass(60_000, range(0, 2), 3500, 1.0),
    Pass(80_000, range(1, 3), 3500, 1.0),
    Pass(160_000, range(0, 4), 4500, 0.8),
    Pass(200_000, range(1, 4), 5000, 0.5),
    Pass(200_000, range(1, 4), 4500, 0.25),
    Pass(100_000, range(3, 4), 2500, 0.1),
)
#: From weights that are already good, this shows in minutes what an edit of the simulator does.
TRIAL = (Pass(50_000, range(0, 4), 1200, 0.25),)
#: The signals of one task. Each task has its own seed, so the number of processes does not matter.
TASK = 1000


def _learn(arrays: dict[str, Array], k: int, data: Examples, own: Pass, rng: Generator) -> float:
    """Put round k's new network among the arrays, and return its log loss."""
    parent = k if f"{k} first" in arrays or k < len(WIDTHS) else k - 1
    start = {name: arrays[key] for name in Network._fields if (key := f"{parent} {name}") in arrays}
    sided = (DESCRIPTION if k else GLANCE)[0]
    found, loss = fit(data, sided, start or WIDTHS[k], own.steps, own.boldness, rng)
    arrays |= {f"{k} {name}": array for name, array in found.items()}
    return loss


def train(
    effort: float, seed: int, start: Mapping[str, Array], each: Callable[..., Any] = map
) -> dict[str, Array]:
    """The arrays of all the rounds, with ``effort`` times the usual signals and steps."""
    arrays, began = dict(start), time.monotonic()
    for number, usual in enumerate(TRIAL if start else PASSES):
        own, tasks = usual._replace(steps=int(effort * usual.steps)), effort * usual.signals / TASK
        seeds = [(seed, bool(start), number, task) for task in range(math.ceil(tasks))]
        size, nets = int(TASK * tasks / len(seeds)), rounds.networks_in(arrays)
        made = list(each(partial(examples, count=size, nets=nets, wanted=own.rounds), seeds))
        for k in own.rounds:
            data = joined([task.pop(0) for task in made])
            loss = _learn(arrays, k, data, own, np.random.default_rng([seed, number, k]))
            print(
                f"pass {number + 1}, round {k + 1}: {len(data.rows):,} examples, "
                f"log loss {loss:.4f}, at {time.monotonic() - began:.0f} s",
                flush=True,
            )
    return arrays


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    shipped, add = Path(rounds.__file__).with_name("weights.npz"), parser.add_argument
    add("file", nargs="?", type=Path, default=shipped, help="by default the package's weights")
    add("--start", type=Path, help="make one brief pass from these weights, as a trial")
    add("--effort", type=float, default=1.0, help="a factor on signals and steps")
    add("--seed", type=int, default=0)
    arguments = parser.parse_args()
    start = dict(np.load(arguments.start)) if arguments.start else {}
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        arrays: dict[str, Any] = train(arguments.effort, arguments.seed, start, pool.map)
    np.savez_compressed(arguments.file, **arrays)


if __name__ == "__main__":
    main()
