"""P-values, intervals and standard errors hold their level under every model."""

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc

X = np.arange(400)[:, None]
#: For each model: its values given a size of change, and the true differences for a size of 1.
MODELS = {
    "mean": (lambda rng, size: rng.normal(size * (X >= 150)), {("jump", "std_error"): 1}),
    "linear": (
        lambda rng, size: rng.normal(size * (X >= 150) * (3 + (X - 150) / 50)),
        {("jump", "std_error"): 3, ("slope_change", "slope_std_error"): 0.02},
    ),
    "slope": (
        lambda rng, size: rng.normal(size * np.maximum(X - 59, 0) / 25),
        {("slope_change", "slope_std_error"): 0.04},
    ),
    "normal": (
        lambda rng, size: rng.normal(0, 1 + size * (X >= 150)),
        {("jump", "std_error"): 0, ("sd_change", "sd_std_error"): 1},
    ),
    "poisson": (
        lambda rng, size: rng.poisson(3 + 2 * size * (X >= 150)),
        {("jump", "std_error"): 2},
    ),
}


def changes(model, sizes, rng, runs):
    signals = (MODELS[model][0](rng, np.array(sizes)) for _ in range(runs))
    return pd.DataFrame(
        {
            name: column[0]
            for name, column in fc.detect(y, model=model, n_changes=1).changes().items()
        }
        for y in signals
    )


@pytest.mark.parametrize("d", [1, 4])
@pytest.mark.parametrize("model", MODELS)
def test_noise_seldom_has_a_small_p_value(model, d, rng):
    assert np.mean(changes(model, [0] * d, rng, 150)["p_value"] < 0.05) <= 0.085


@pytest.mark.parametrize("sizes", [[1], [1, 1, 0, 0]], ids=str)
@pytest.mark.parametrize("model", MODELS)
def test_intervals_and_errors_cover_the_truth(model, sizes, rng):
    runs, place, own = (
        changes(model, sizes, rng, 150),
        60 if model == "slope" else 150,
        "_0" * (len(sizes) > 1),
    )
    assert np.mean((runs["lower"] <= place) & (place <= runs["upper"])) >= 0.9
    assert np.median(runs["upper"] - runs["lower"]) < 50
    for (column, error), truth in MODELS[model][1].items():
        misses = np.abs(runs[column + own] - truth) / runs[error + own]
        assert np.mean(misses < 1.96) >= 0.89
        assert np.median(misses) > 0.4
