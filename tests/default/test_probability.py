"""Each change has a probability, by which more or fewer can be asked for."""

import numpy as np
import pytest

import fastcombss as fc
from benchmarks import calibration
from benchmarks.hazards import sine, spikes, step
from benchmarks.model_signals import regular
from benchmarks.signals import correlated, uneven_steps


def faint(rng, n=3000):
    mean = uneven_steps(rng, n, 100, 1.0)[0]
    return np.cumsum(np.diff(mean, prepend=0) * rng.uniform(0.2, 1.3, n))


MAKERS = {
    "white": lambda rng: (rng.normal(faint(rng)), {}),
    "long": lambda rng: (rng.normal(faint(rng, 100_000)), {}),
    "spikes and a season": lambda rng: (
        rng.normal(faint(rng) + sine(3000, 24, 5) + spikes(rng, 3000, 0.01, 15)),
        {},
    ),
    "long with spikes": lambda rng: (
        rng.normal(faint(rng, 150_000) + spikes(rng, 150_000, 0.01, 15)),
        {},
    ),
    "min_size": lambda rng: (1.5 * faint(rng) + rng.standard_t(4, 3000), {"min_size": 20}),
    "levels": lambda rng: (rng.normal(2.0 * (np.arange(3000) // 15 % 2)), {"levels": 2}),
    "channels": lambda rng: (regular("channels", 4000, 100, size=0.2), {}),
    "poisson": lambda rng: (
        rng.poisson(np.exp(2 + faint(rng) / 5)),
        {"model": "poisson", "drift": False},
    ),
}


@pytest.mark.parametrize("name", MAKERS)
def test_a_lower_probability_only_adds_changes_and_keeps_the_allowances(rng, name):
    y, options = MAKERS[name](rng)
    results = [fc.detect(y, min_probability=p, **options) for p in (0.95, 0.5, 0.2, 0.05)]
    assert results[1].changepoints.tolist() == fc.detect(y, **options).changepoints.tolist()
    assert results[0].n_changes < results[-1].n_changes
    for fewer, more, least in zip(results, results[1:], (0.5, 0.2, 0.05), strict=False):
        assert set(fewer.changepoints) <= set(more.changepoints)
        assert more.changes()["probability"].min() >= least - 1e-12
        assert (more.period, more.drift is None) == (fewer.period, fewer.drift is None)
        assert np.diff(more.changepoints).min() >= options.get("min_size", 1)


@pytest.mark.parametrize("name", ["white", "spikes and a season", "channels", "poisson"])
def test_the_near_misses_are_counted_and_the_hint_shows_them(rng, name):
    counts = []
    for y, options in (MAKERS[name](rng) for _ in range(4)):
        result = fc.detect(y, **options)
        counts.append(fc.detect(y, min_probability=0.2, **options).n_changes - result.n_changes)
        hints = [hint for hint in result.hints if "min_probability=0.2 " in hint]
        assert [int(hint.split()[0]) for hint in hints] == counts[-1:] * (counts[-1] > 0)
    assert max(counts) > 0


@pytest.mark.parametrize(
    "cases",
    [
        lambda rng: calibration.simulated(rng, 700),
        lambda rng: calibration.made(rng, 2),
        lambda rng: calibration.modelled(rng, 15),
    ],
    ids=["simulator", "made", "models"],
)
def test_probabilities_are_not_overconfident(rng, cases):
    given, true, counts = calibration.binned(calibration.outcomes(cases(rng))).T
    assert counts[-1] > 100
    assert np.all(true >= given - 0.1 - 1 / np.sqrt(counts + 1))
    assert true[0] < 0.45


@pytest.mark.parametrize(
    "other", [{"penalty": 9}, {"n_changes": 1}, {"rule": "bic"}, {"method": "original"}], ids=str
)
def test_a_probability_and_another_rule_contradict_each_other(other):
    with pytest.raises(ValueError, match=f"min_probability and {next(iter(other))}.* each decide"):
        fc.detect([0, 0, 5, 5], min_probability=0.3, **other)


@pytest.mark.parametrize("value", [0, 1, -0.1, 50, np.nan])
def test_a_probability_lies_between_0_and_1(value):
    with pytest.raises(ValueError, match="min_probability"):
        fc.detect([0, 0, 5, 5], min_probability=value)


def test_changes_that_the_caller_chose_have_a_probability_too(rng):
    table = fc.detect(rng.normal(step(400, 200, 3)), n_changes=3).changes()
    assert np.sort(table["probability"]) == pytest.approx([0, 0, 1], abs=0.3)


def test_a_brief_clear_event_is_reported_unless_min_size_forbids_it(rng):
    signals = [
        rng.lognormal(0, 0.25, 2000) * (1 + step(2000, 1200, 19) - step(2000, 1212, 19))
        for _ in range(10)
    ]
    assert np.mean([fc.detect(y).changepoints.tolist() == [1200, 1212] for y in signals]) >= 0.8
    result = fc.detect(signals[0], min_size=20)
    assert not result.n_changes
    assert set(range(1200, 1212)) <= set(result.outliers)


def test_no_change_lies_inside_a_constant_stretch(rng):
    lit = np.zeros(8 * 480, bool)
    for day in (0, 1, 4, 5, 6, 7):
        lit[480 * day + rng.integers(150, 175) : 480 * day + rng.integers(355, 380)] = True
    y = lit * (460 + 12 * correlated(rng, len(lit), 0.95))
    for least in (0.5, 0.05):
        found = fc.detect(y, min_probability=least).changepoints
        assert set(np.flatnonzero(np.diff(lit)) + 1) <= set(found)
        assert np.all(y[found] != y[found - 1])


def test_levels_on_a_trend_are_in_the_terms_of_the_data(rng):
    result = fc.detect(rng.normal(100 + 2.0 * np.arange(500) + step(500, 300, 46)))
    table = result.changes()
    assert (*table["level_before"], *table["level_after"]) == pytest.approx((700, 746), abs=2.5)
    assert result.allowed_for == ("drift",)
    assert "allowed for: drift" in result.summary()


def test_min_jump_leaves_the_other_jumps_on_a_walk_as_they_are(rng):
    jumps = step(3000, 700, 10) + step(3000, 1500, 3) + step(3000, 2300, 10)
    y = rng.normal(np.cumsum(rng.normal(0, 0.1, 3000)) + jumps, 0.3)
    table = (result := fc.detect(y, min_jump=5)).changes()
    assert table["position"].tolist() == [700, 2300]
    assert table["jump"] == pytest.approx([10, 10], abs=0.8)
    assert table["p_value"].max() < 1e-9
    assert np.std(y - result.fitted) < 0.35


def test_an_unsure_change_has_its_probability_in_the_picture(rng):
    result = fc.detect(rng.normal(faint(rng)), min_probability=0.2)
    unsure = [f"prob. {p:.2f}" for p in result.changes()["probability"] if p < 0.995]
    assert [text.get_text() for text in result.plot().texts] == unsure != []
