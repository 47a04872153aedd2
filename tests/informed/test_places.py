"""``known`` and ``where``."""

import itertools
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from benchmarks.hazards import sine, spikes, step
from benchmarks.signals import correlated

T, PLACES = np.arange(600), range(10, 600, 30)
#: Each has one change, at 310.
KINDS = {
    "mean": lambda rng: (rng.normal(step(600, 310, 1.5)), {}),
    "season and spikes": lambda rng: (
        rng.normal(step(600, 310, 2) + sine(600, 24, 6) + spikes(rng, 600, 0.02, 15)),
        {},
    ),
    "drift": lambda rng: (
        rng.normal(step(600, 310, 8) + 0.05 * T + np.cumsum(rng.normal(0, 0.1, 600))),
        {},
    ),
    "weights": lambda rng: (
        rng.normal(step(600, 310, 2), (w := rng.uniform(0.3, 3, 600)) ** -0.5),
        {"weights": w},
    ),
    "channels": lambda rng: (rng.normal(step(600, 310, 1)[:, None], 1, (600, 4)), {}),
    "drifting channels": lambda rng: (
        rng.normal(step(600, 310, 6)[:, None] + np.cumsum(rng.normal(0, 0.3, (600, 3)), 0)),
        {},
    ),
    "linear": lambda rng: (rng.normal(T / 50 + step(600, 310, 3)), {"model": "linear"}),
    "slope": lambda rng: (rng.normal(np.abs(T - 309) / 10), {"model": "slope"}),
    "normal": lambda rng: (rng.normal(0, 1 + step(600, 310, 2)), {"model": "normal"}),
    "poisson": lambda rng: (rng.poisson(3 + step(600, 310, 4)), {"model": "poisson"}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_change_lies_exactly_at_its_possible_place(rng, kind):
    y, options = KINDS[kind](rng)
    table = fc.detect(y, where=PLACES, **options).changes()
    assert [table[name].tolist() for name in ("position", "lower", "upper")] == [[310]] * 3
    assert table["probability"][0] > 0.99


@pytest.mark.parametrize("kind", KINDS)
def test_known_changes_are_marked_and_others_still_sought(rng, kind):
    y, options = KINDS[kind](rng)
    result = pickle.loads(pickle.dumps(fc.detect(y, known=[100], **options)))
    table = result.changes()
    assert table["position"] == pytest.approx([100, 310], abs=8)
    assert table["known"].tolist() == [True, False]
    assert [table[name][0] for name in ("position", "lower", "upper", "probability")] == [
        100,
        100,
        100,
        1,
    ]
    assert 1e-3 < table["p_value"][0] <= 1
    assert "known" in result.plot().get_legend_handles_labels()[1]
    table = fc.detect(y, known=310, **options).changes()
    assert (table["position"].tolist(), table["p_value"][0] < 1e-4) == ([310], True)


def test_a_known_change_needs_far_less_evidence(rng):
    signals = rng.normal(step(600, 200, 0.4) + step(600, 450, 4), 1, (30, 600))
    tables = [fc.detect(y, known=[100, 200]).changes() for y in signals]
    assert np.mean([len(table["position"]) == 3 for table in tables]) > 0.9
    assert np.mean([table["p_value"][1] < 0.05 for table in tables]) > 0.8


@pytest.mark.parametrize(("rho", "shape"), [(0, 600), (0.6, 600), (0, (600, 3))])
def test_plain_p_values_are_uniform_in_noise(rng, rho, shape):
    noises = (correlated(rng, 600, rho) if rho else rng.normal(size=shape) for _ in range(80))
    tables = [fc.detect(y, known=range(100, 600, 100)).changes() for y in noises]
    values = np.concatenate([table["p_value"][table["known"]] for table in tables])
    assert 0.02 < np.mean(values < 0.05) < 0.085
    assert 0.4 < np.mean(values < 0.5) < 0.6


def test_few_places_lower_the_bar_but_noise_stays_under_it(rng):
    signals = rng.normal(step(600, 310, 0.3), 1, (60, 600))
    found = [
        np.mean([fc.detect(y, where=own).n_changes for y in signals])
        for own in (None, [160, 310, 460])
    ]
    assert found[1] > found[0] + 0.2
    for rho in (0, 0.8):
        assert (
            np.mean(
                [fc.detect(correlated(rng, 600, rho), where=PLACES).n_changes for _ in range(50)]
            )
            < 0.12
        )


def cost(y, changes):
    return sum(own.var() * len(own) for own in np.split(y, sorted(changes)))


def test_a_penalty_or_a_count_gives_the_best_subset_of_the_places(rng):
    y, places = rng.normal(np.repeat(rng.normal(size=6), 8)), [3, 8, 15, 16, 25, 33, 40, 45]
    subsets = [own for k in range(9) for own in itertools.combinations(places, k)]
    best = min(subsets, key=lambda own: cost(y, own) + 2 * len(own))
    assert tuple(fc.detect(y, where=places, penalty=2).changepoints) == best
    best = min((own for own in subsets if len(own) == 3), key=lambda own: cost(y, own))
    assert tuple(fc.detect(y, where=places, n_changes=3).changepoints) == best
    best = min(subsets, key=lambda own: cost(y, {20, *own}) + 2 * len(own))
    assert set(fc.detect(y, where=places, known=20, penalty=2).changepoints) == {20, *best}


@pytest.mark.parametrize("method", ["combss", "exact"])
def test_a_known_change_under_a_penalty_is_as_two_signals(rng, method):
    y = rng.normal(np.repeat(rng.normal(0, 2, 12), 50))
    left, right = (
        fc.detect(own, penalty=12, method="exact").changepoints for own in (y[:222], y[222:])
    )
    found = fc.detect(y, known=222, penalty=12, method=method)
    assert found.changepoints.tolist() == [*left, 222, *(right + 222)]
    counted = fc.detect(y, known=222, n_changes=4, method=method).changepoints
    assert (len(counted), 222 in counted) == (4, True)


def test_a_known_change_outlasts_min_jump_min_size_and_a_missing_value(rng):
    y = rng.normal(step(600, 300, 5))
    y[100] = np.nan
    for options in ({"min_jump": 2}, {"min_probability": 0.99}, {"penalty": 30, "min_jump": 2}):
        assert fc.detect(y, known=[100, 103], min_size=10, **options).changepoints.tolist() == [
            100,
            103,
            300,
        ]
    assert fc.detect(y, known=295, min_size=10).changepoints.tolist() == [295]
    assert fc.detect(y, where=[]).n_changes == 0


DAYS = pd.date_range("2025-02-25", periods=10, freq="D")


@pytest.mark.parametrize(
    ("index", "given", "expected"),
    [
        (DAYS, [2, "2025-03-01"], [2, 4]),
        (DAYS, [pd.Timestamp("2025-03-01 09:00"), np.datetime64("2025-02-26")], [1, 5]),
        (DAYS, DAYS[3:5], [3, 4]),
        (DAYS, DAYS[4].date(), [4]),
        (DAYS.tz_localize("Asia/Tokyo"), "2025-03-01", [4]),
        (DAYS.tz_localize("America/New_York"), ["2025-03-01", "2025-03-03T05:00Z"], [4, 6]),
        (DAYS.to_period(), pd.Period("2025-03-01"), [4]),
        (np.arange(1990, 2000), [1994], [4]),
        (np.arange(10) / 2, [1.2, 4], [3, 4]),
        (list("abcdefghij"), ["c", 7], [2, 7]),
        (None, np.arange(10) == 6, [6]),
        (None, np.array([3.0, 3.0]), [3]),
    ],
)
def test_places_are_positions_labels_or_a_mask(index, given, expected):
    assert fc.detect(pd.Series(np.zeros(10), index), known=given).changepoints.tolist() == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"known": [3, 10]}, "known has 10, which is outside the data"),
        ({"known": 0}, "known has 0, which is outside"),
        ({"where": [-2]}, "where has -2, which is outside"),
        ({"known": "2024-01-01"}, "known has 2024-01-01, which is outside.*2025-02-25"),
        ({"known": "last week"}, "'last week', which is not among the labels"),
        ({"known": 2.5}, "2.5, which is no position"),
        ({"known": [None]}, "known has None"),
        ({"where": [True, False]}, "the mask where has 2 rows, but y has 10"),
        ({"where": pd.Series([True] * 10)}, "different indexes"),
        ({"known": [[1, 2]]}, "shape"),
        ({"known": [2, 3], "weights": np.arange(10) != 2}, "from position 2 up to 3"),
        ({"known": [2, 3], "n_changes": 1}, "counts the 2 known changes too"),
        ({"where": [2, 3], "n_changes": 3}, "n_changes=3 is impossible"),
        ({"where": [2], "method": "original"}, "where does not go with method='original'"),
    ],
    ids=str,
)
def test_a_bad_place_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fc.detect(pd.Series(np.arange(10.0), DAYS), **options)


def test_dask_is_refused_with_the_remedy():
    with pytest.raises(TypeError, match=r"known.*y\.compute"):
        fc.detect(da.zeros(100), known=5)


def test_each_group_takes_the_places_that_it_has(rng):
    days = pd.date_range("2025", periods=200)
    frame = pd.DataFrame({"host": np.repeat(["a", "b"], [200, 80]), "day": days.append(days[120:])})
    frame["load"] = rng.normal(3.0 * (frame["day"] >= days[150]))
    frame["release"] = np.where(frame["day"].isin(days[::50]), "v2", None)
    frame, options = frame.sample(frac=1, random_state=0), {"by": "host", "time": "day"}
    groups = fc.detect_groups(frame, "load", known=days[60], where="release", **options)
    assert [own.changepoints.tolist() for own in groups.values()] == [[60, 150], [30]]
    assert groups.changes()["known"].tolist() == [True, False, False]
    with pytest.raises(ValueError, match="known has 2030-01-01, which is outside every signal"):
        fc.detect_groups(frame, "load", known="2030-01-01", **options)
    assert [
        r.changepoints.tolist() for r in fc.detect_many([np.zeros(9), np.zeros(5)], known=7)
    ] == [[7], []]
