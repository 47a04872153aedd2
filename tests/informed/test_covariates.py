"""``covariates``."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastcombss as fc
from benchmarks.hazards import sine, spikes, step
from benchmarks.signals import correlated

T = np.arange(600)


def walk(rng, at=150):
    return np.cumsum(rng.normal(size=600)) + step(600, at, 20)


@pytest.mark.parametrize("at", [150, 400], ids=["elsewhere", "at the change"])
def test_a_step_is_told_from_a_covariate_that_jumps(rng, at):
    right = []
    for x in (walk(rng, at) for _ in range(20)):
        result = fc.detect(rng.normal(0.8 * x + step(600, 400, 1.5), 0.5), covariates=x)
        assert result.to_frame("coefficients")["value"][0] == pytest.approx(0.8, abs=0.03)
        right.append(result.n_changes == 1 and abs(result.changepoints[0] - 400) <= 3)
    assert np.mean(right) >= 0.9


def test_the_effect_is_in_the_baseline_and_the_data_stay_as_they_are(rng):
    x = walk(rng)
    y = rng.normal(0.8 * x + step(600, 400, 3), 0.5)
    copies = x.copy(), y.copy()
    result = pickle.loads(pickle.dumps(fc.detect(y, covariates=x)))
    assert np.array_equal((x, y), copies)
    np.testing.assert_allclose(result.baseline, 0.8 * (x - x.mean()), atol=0.3)
    assert np.std(y - result.fitted) == pytest.approx(0.5, abs=0.05)
    assert result.changes()["jump"] == pytest.approx([3], abs=0.25)
    assert result.allowed_for == ("1 covariate",)
    assert np.array_equal(result.plot().lines[0].get_ydata(), y)


def test_the_coefficients_are_those_of_least_squares_beside_the_segments(rng):
    x = rng.normal(size=(600, 2)) + step(600, 250, 1)[:, None]
    y = rng.normal(x @ [2, -1] + step(600, 300, 4))
    table = (result := fc.detect(y, covariates=x, n_changes=1)).to_frame("coefficients")
    design = np.column_stack([x, np.eye(2)[result.segment_ids]])
    errors = np.sqrt(np.linalg.inv(design.T @ design).diagonal()[:2])
    assert table["name"].tolist() == ["x0", "x1"]
    assert table["value"].tolist() == pytest.approx(
        np.linalg.lstsq(design, y, rcond=None)[0][:2], abs=0.02
    )
    assert table["std_error"].tolist() == pytest.approx(errors, rel=0.12)


KINDS = {
    "season and spikes": lambda rng, x: (
        rng.normal(0.5 * x + step(600, 310, 3) + sine(600, 24, 6) + spikes(rng, 600, 0.02, 15)),
        {},
    ),
    "drift": lambda rng, x: (
        rng.normal(0.5 * x + step(600, 310, 8) + 0.05 * T + np.cumsum(rng.normal(0, 0.1, 600))),
        {},
    ),
    "weights": lambda rng, x: (
        rng.normal(0.5 * x + step(600, 310, 3), (w := rng.uniform(0.3, 3, 600)) ** -0.5),
        {"weights": w},
    ),
    "min_jump": lambda rng, x: (
        rng.normal(0.5 * x + step(600, 310, 6) + step(600, 99, 2)),
        {"min_jump": 4},
    ),
    "where": lambda rng, x: (
        rng.normal(0.5 * x + step(600, 310, 2)),
        {"where": range(10, 600, 30)},
    ),
    "linear": lambda rng, x: (
        rng.normal(0.5 * x + T / 50 + step(600, 310, 4)),
        {"model": "linear"},
    ),
    "slope": lambda rng, x: (rng.normal(0.5 * x + np.abs(T - 309) / 10), {"model": "slope"}),
    "normal": lambda rng, x: (rng.normal(0.5 * x, 1 + step(600, 310, 3)), {"model": "normal"}),
    "poisson": lambda rng, x: (
        rng.poisson(np.exp(1.5 + 0.5 * x + step(600, 310, 0.8))),
        {"model": "poisson"},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_covariates_work_with_every_model_and_nuisance(rng, kind):
    x = 1.5 * correlated(rng, 600, 0.8)
    y, options = KINDS[kind](rng, x)
    result = fc.detect(y, covariates=x, **options)
    _, value, error = result.to_frame("coefficients").iloc[0]
    assert result.changes()["position"] == pytest.approx([310], abs=6)
    assert abs(value - 0.5) < 3.5 * error < 0.25
    assert np.mean(result.fitted) == pytest.approx(np.mean(y), abs=0.3)


def test_each_channel_has_its_own_coefficient(rng):
    x = walk(rng)
    y = pd.DataFrame(
        {name: rng.normal(k * x + step(600, 400, 2)) for name, k in (("a", 1), ("b", -2))}
    )
    result = fc.detect(y, covariates=pd.Series(x, name="heat"))
    assert result.changes()["position"] == pytest.approx([400], abs=2)
    table = result.to_frame("coefficients")
    assert table[["name", "value_a", "value_b"]].iloc[0].tolist() == pytest.approx(
        ["heat", 1, -2], abs=0.03
    )


def test_the_errors_hold_in_correlated_noise(rng):
    def score():
        x = correlated(rng, 600, 0.8)
        table = fc.detect(x + correlated(rng, 600, 0.7), covariates=x).to_frame("coefficients")
        return (table["value"][0] - 1) / table["std_error"][0]

    assert np.std([score() for _ in range(60)]) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    "frame",
    [pd.DataFrame, pl.DataFrame, dict, lambda own: pd.DataFrame(own).astype({"shift": "category"})],
)
def test_text_is_a_factor_and_a_missing_covariate_is_noted(rng, frame):
    shifts, heat = rng.choice(["day", "late", "night"], 600).tolist(), rng.normal(size=600)
    y = rng.normal(3 * (np.array(shifts) == "night") + heat + step(600, 400, 2), 0.3)
    shifts[5], heat[9] = None, np.nan
    result = fc.detect(y, covariates=frame({"shift": shifts, "heat": heat}))
    table = result.to_frame("coefficients")
    assert table["name"].tolist() == ["shift=late", "shift=night", "heat"]
    assert table["value"].tolist() == pytest.approx([0, 3, 1], abs=0.1)
    assert (result.changepoints.tolist(), result.n_missing) == ([400], 2)
    assert "covariate is missing in 2 rows" in result.hints[0]


X = np.random.default_rng(0).normal(size=30)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"heat": X[:20]}, "'heat' has 20 rows, but y has 30"),
        (pd.Series(X, np.arange(30) + 1, name="heat"), "'heat' and y have different indexes"),
        ({"heat": X, "site": np.ones(30)}, "'site' is constant"),
        ({"site": ["a"] * 30}, "'site=a' is constant"),
        ({"c": X, "other": X**2, "f": 1.8 * X + 32}, "'f' is collinear with 'c':"),
        ({"new": np.arange(30) >= 12}, "'new' is itself just a step.*known=12"),
        ({"heat": X * np.inf}, "'heat' is -?inf at position 0"),
        ({"heat": X * np.nan}, "'heat' is missing in every row"),
        ({"day": pd.date_range("2025", periods=30).values}, "covariate 'day' holds"),
        ("heat", "must be an array or a frame"),
        ({}, "no columns"),
    ],
)
def test_a_useless_covariate_is_named(covariates, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fc.detect(pd.Series(X[::-1]), covariates=covariates)


def test_a_covariate_that_the_lines_can_follow_gets_a_hint(rng):
    result = fc.detect(rng.normal(T / 10), covariates={"age": T}, model="linear")
    assert result.to_frame("coefficients")["std_error"][0] == np.inf
    assert "'age' cannot be told" in result.hints[-1]
    with pytest.raises(ValueError, match="no coefficients"):
        fc.detect(T).to_frame("coefficients")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_each_group_has_its_own_coefficients(rng, frame):
    x, order, kinds = (
        np.r_[walk(rng), walk(rng)],
        rng.permutation(1200),
        rng.choice(["p", "q"], 1200),
    )
    y = rng.normal(
        np.repeat([1, -1], 600) * x + 2 * (kinds == "q") + np.tile(step(600, 400, 3), 2), 0.3
    )
    columns = {
        "site": np.repeat(["a", "b"], 600),
        "t": np.tile(T, 2),
        "x": x,
        "kind": kinds,
        "y": y,
    }
    table = frame({name: own[order] for name, own in columns.items()})
    groups = fc.detect_groups(table, "y", by="site", time="t", covariates=["x", "kind"])
    assert groups.changes()["position"].tolist() == [400, 400]
    assert groups.to_frame("coefficients")["value"].tolist() == pytest.approx(
        [1, 2, -1, 2], abs=0.1
    )
