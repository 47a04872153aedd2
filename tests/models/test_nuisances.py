"""Seasons, drift and growth under the other models, and channels under them."""

import numpy as np
import pytest

import fastcombss as fc

X = np.arange(730)
WEEK = np.array([0, 1, 2, 3, 4, -5, -5])[X % 7] * 10 / 9
SHOPPING = np.array([1, 1, 1, 1.2, 1.8, 1, 0])[X % 7]


def after(position, factors):
    return np.where(X[:, None] >= position, factors, 1.0)


#: The model, the signal, its one change, and how far off that may be found.
CASES = {
    "a bend under a season": (
        "slope",
        lambda rng: rng.normal(
            np.interp(X, [0, 400, 730], [0, 20, 3]) + 8 * np.sin(X * 2 * np.pi / 7)
        ),
        400,
        12,
    ),
    "a drop under a month": (
        "linear",
        lambda rng: rng.normal(0.03 * X - 5 * (X >= 300) + 6 * np.cos(X * 2 * np.pi / 30.4)),
        300,
        1,
    ),
    "a drop under a slow season": (
        "linear",
        lambda rng: rng.normal(0.03 * X - 5 * (X >= 300) + 6 * np.cos(X * 2 * np.pi / 120)),
        300,
        1,
    ),
    "louder under a season": (
        "normal",
        lambda rng: rng.normal(WEEK, 1 + 1.5 * (X >= 300)),
        300,
        20,
    ),
    "louder on a slope": ("normal", lambda rng: rng.normal(X / 50, 1 + 1.5 * (X >= 300)), 300, 20),
    "louder on a walk": (
        "normal",
        lambda rng: rng.normal(rng.normal(0, 0.3, 730).cumsum(), 1 + 2 * (X >= 300)),
        300,
        20,
    ),
    "two of four louder": ("normal", lambda rng: rng.normal(0, after(350, [1, 2, 3, 1])), 350, 8),
    "four rates double": (
        "poisson",
        lambda rng: rng.poisson(after(200, 2) * [0.2, 3, 10, 40]),
        200,
        3,
    ),
    "a shop that is shut on Sundays": (
        "poisson",
        lambda rng: rng.poisson(SHOPPING * (5 + 5 * (X >= 300))),
        300,
        10,
    ),
    "rare counts with a season": (
        "poisson",
        lambda rng: rng.poisson(SHOPPING * (0.3 + (X >= 300))),
        300,
        25,
    ),
    "growing counts halve": (
        "poisson",
        lambda rng: rng.poisson(np.exp(X / 130) / (1 + (X >= 500))),
        500,
        5,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_one_change_is_found(name, rng):
    model, make, change, reach = CASES[name]
    runs = [fc.detect(make(rng), model=model).changepoints for _ in range(20)]
    assert sum(fc.metrics.f1([change], found, reach) == 1 for found in runs) >= 17


def test_a_season_multiplies_a_rate(rng):
    rates = SHOPPING * np.where(X < 303, 100, 1000)
    result = fc.detect(rng.poisson(rates), model="poisson")
    np.testing.assert_allclose(result.fitted, rates, rtol=0.04, atol=8)
    np.testing.assert_allclose(result.segments()["rate"], [100, 1000], rtol=0.03)
    np.testing.assert_allclose(result.fitted - result.baseline, np.repeat(result.means, [303, 427]))


def test_a_long_signal_keeps_the_phase_of_its_season(rng):
    x = np.arange(600_000)
    y = rng.poisson((5 + (x >= 400_000)) * (1 + 0.8 * np.sin(x / 15.7)))
    assert fc.metrics.f1([400_000], fc.detect(y, model="poisson").changepoints, 200) == 1


@pytest.mark.parametrize("model", ["normal", "poisson"])
def test_drift_can_be_named_or_refused(model, rng):
    y = rng.poisson(50 * np.exp(X / 700) * (1 + (X >= 300)))
    assert fc.detect(y, model=model, drift=True, n_changes=1).changepoints.tolist() == [300]
    assert fc.detect(y, model=model, drift=True).drift > 0
    assert fc.detect(y, model=model, drift=False).drift is None
    with pytest.raises(ValueError, match="drift=True is not available for model='slope'"):
        fc.detect(y, model="slope", drift=True)


@pytest.mark.parametrize("model", ["mean", "linear", "slope", "normal", "poisson"])
def test_totals_and_growth_get_a_hint(model, rng):
    assert "np.diff" in fc.detect(rng.poisson(5, 500).cumsum(), model=model).hints[0]
    assert "np.log" in fc.detect(np.exp(rng.normal(X / 150, 0.1)), model=model).hints[0]
    assert not fc.detect(rng.poisson(5, 500), model=model).hints


def test_the_channels_that_got_louder_are_named(rng):
    result = fc.detect(rng.normal(0, after(350, [1, 2, 3, 1])), model="normal")
    changes = result.changes()
    assert changes["channels"].item() == (2, 1)
    assert abs(changes["sd_change_2"] - 2) < 3 * changes["sd_std_error_2"]
    assert result.segments()["sd_1"] == pytest.approx([1, 2], rel=0.15)


@pytest.mark.parametrize("model", ["linear", "slope", "normal", "poisson"])
def test_channels_that_are_empty_stuck_or_brief_do_no_harm(model, rng):
    y = (
        rng.poisson(
            20 + np.maximum(X - 300, 0) * (model == "slope") + 30 * (X >= 300) * (model != "slope"),
            (5, 730),
        ).T
        * 1.0
    )
    y[:, 0], y[:, 1], y[100:, 2], y[:600, 3] = np.nan, 3, np.nan, np.nan
    result = fc.detect(y, model=model)
    assert fc.metrics.f1([300], result.changepoints, 8) == 1
    assert result.changes()["channels"].item() == (4,)
    assert np.isfinite(result.fitted[~np.isnan(y)]).all()
    assert repr(result)
