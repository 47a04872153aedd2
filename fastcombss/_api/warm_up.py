"""``warm_up``: compile now what later calls will need."""

from typing import Any

import numpy as np

from .._run import prange
from .detect import detect
from .many import detect_many
from .monitor import Monitor
from .path import path


def warm_up() -> None:
    """Compile now, and fill the cache, so that no later call or process has to wait.

    This is for container images and servers, and takes about two minutes the first time. It covers
    every model, method and option of `detect`, and large batches and paths of the default method
    with the default rule or a penalty.

    Examples
    --------
    >>> fc.warm_up()
    """
    rng, x = np.random.default_rng(0), np.arange(600_000)
    long = rng.normal(3 * (x // 30_000 % 2))
    short = rng.normal(3 * (x[:3000] // 60 % 2))
    troubled = short + np.sin(x[:3000]) + x[:3000] / 20 + 30 * (x[:3000] % 701 == 5)
    ways: list[dict[str, Any]] = [{}, {"min_size": 70}, {"n_changes": 3}, {"method": "exact"}]
    for y in (short, troubled, long, long + x / 1000, x**2.0):
        for way in ways[: 3 if len(y) > len(short) else None]:
            detect(y, **way).changes()
    for y in (short, troubled):
        repr(detect(y, weights=1 + x[:3000] % 2, robust=True, penalty=30))
    detect(short, levels=2)
    detect(troubled, where=x[:3000:60], covariates=np.sin(x[:3000] / 9)).changes()
    counts = rng.poisson(np.exp(short / 3))
    for y, model in ((short, "linear"), (short, "slope"), (short, "normal"), (counts, "poisson")):
        detect(y, model=model).changes()  # type: ignore[arg-type]
    detect(np.stack([short, troubled], axis=1)).changes()
    detect(short[:100], method="original", penalty=30)
    Monitor().update(troubled)
    rows = long[: 100 * prange.LEAST_FITS].reshape(-1, 100)
    detect_many(rows)
    detect_many(rows, penalty=30)
    path(short, np.arange(prange.LEAST_FITS) + 20)
