"""A generated signal that no process ever holds, on two local workers of 2 GB.

python -m benchmarks.cluster [--points 1e9] [--write]
"""

import resource
import sys
import time

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import fastcombss as fc

from .report import markdown, parser_for, publish
from .signals import Floats

CHUNK, SPACING = 1 << 23, 10_000


def _chunk(block_info: dict[None, dict[str, list[tuple[int, int]]]]) -> Floats:
    start, stop = block_info[None]["array-location"][0]
    y = np.random.default_rng(start).standard_normal(stop - start)
    for edge in range(start - start % (2 * SPACING), stop, 2 * SPACING):
        y[max(edge - start, 0) : max(edge + SPACING - start, 0)] += 2.0
    return y


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--points", type=float, default=1e9)
    arguments = parser.parse_args()
    n = int(arguments.points)
    y = da.map_blocks(_chunk, chunks=da.core.normalize_chunks(CHUNK, (n,)), meta=np.empty(0))
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, memory_limit="2GB", **local) as cluster,
        Client(cluster) as client,
    ):
        fc.detect(y[: 2 * CHUNK])
        start = time.perf_counter()
        y.sum().compute()
        middle = time.perf_counter()
        result = fc.detect(y)
        end = time.perf_counter()
        workers = max(client.run(_peak_megabytes).values())
    true = np.arange(SPACING, n, SPACING)
    rows = [
        ["`detect`, with the automatic rule", f"{end - middle:.0f} s"],
        ["Generating the signal once, `y.sum()`", f"{middle - start:.0f} s"],
        ["Changes found / true", f"{result.n_changes:,} / {len(true):,}"],
        ["F1 within 10 points", f"{fc.metrics.f1(true, result.changepoints, 10):.4f}"],
        ["Peak memory of the client, with the scheduler", f"{_peak_megabytes():.0f} MB"],
        ["Peak memory of a worker", f"{workers:.0f} MB"],
    ]
    publish("cluster", markdown([f"{n:,} points", "measured"], rows), arguments.write)


if __name__ == "__main__":
    main()
