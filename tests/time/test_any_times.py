"""However the times are spread, a call gives a sound result or says what is wrong."""

import os

import numpy as np
import pandas as pd

import fastcombss as fc

GAPS = [
    lambda rng, n: np.ones(n),
    lambda rng, n: rng.exponential(size=n),
    lambda rng, n: rng.geometric(0.5, n) - 1.0,
    lambda rng, n: np.where(rng.random(n) < 0.02, 1e5, 1.0),
    lambda rng, n: (rng.random(n) < 0.03) * 1.0,
    lambda rng, n: np.exp(rng.normal(0, 4, n)).clip(0, 1e5),
    lambda rng, n: np.geomspace(1e-3, 1e3, n),
]


def random_call(rng):
    n = rng.choice([1, 2, 3, 7, 25, 80, 400])
    time = np.cumsum(GAPS[rng.integers(len(GAPS))](rng, n))
    y = rng.choice([0, 5]) * np.sin(time) + rng.choice([0, 0.01, 1]) * rng.normal(size=n)
    y = np.abs(y + rng.choice([0, 1]) * rng.normal(size=n).cumsum() + 9 * (np.arange(n) > n / 2))
    y[1:][rng.random(n - 1) < rng.choice([0, 0.5])] = np.nan
    periods = [None, None, True, 6.283, 12]
    if unit := rng.choice(["", "s", "h", "D"]).item():
        seconds = (time * pd.Timedelta(1, unit).total_seconds()).clip(0, 5e9).round(3)
        time = pd.to_datetime(seconds, unit="s", utc=True).tz_convert("Europe/Berlin")
        periods += ["1D", "1month"]
    model = rng.choice(["mean", "mean", "mean", "linear", "slope", "normal", "poisson"]).item()
    return y, {"time": time, "model": model, "period": periods[rng.integers(len(periods))]}


def test_any_times_give_a_sound_result_or_a_clear_error(rng):
    fitted = 0
    for _ in range(runs := int(os.environ.get("FUZZ_RUNS", 150))):
        y, options = random_call(rng)
        try:
            result = fc.detect(y, **options)
        except ValueError as error:
            assert str(error).startswith("period is"), options  # noqa: PT017
            continue
        changes, fitted = result.changes(), fitted + 1
        assert np.all((changes["lower"] <= result.changepoints) & (changes["lower"] >= 0))
        assert np.isfinite(result.fitted[~np.isnan(y)]).all()
        assert repr(result)
    assert fitted > runs / 2
