import pickle

import numpy as np
import pytest

import fastcombss as fc
from benchmarks.signals import steps
from fastcombss._input.options import make_plan
from fastcombss._run.sweep import Sweep
from fastcombss._support.threads import Job
from fastcombss.kernels.methods import combss
from tests.reference import assert_same, cost


@pytest.mark.parametrize(("method", "n"), [("combss", 300_000), ("exact", 3000), ("original", 120)])
def test_each_result_equals_a_call_of_its_own(method, n, loop):
    y, penalties = steps(n, n // 6), [90, 30, 1e9, 45, 30]
    results = fc.path(y, penalties, method=method)
    assert results.penalties.tolist() == penalties
    for result, penalty in zip(results, penalties, strict=True):
        assert_same(result, fc.detect(y, penalty=penalty, method=method))


def test_the_default_screens_once_for_the_least_penalty():
    sweep = Sweep(fc.detect(steps(20_000, 1000))._source, make_plan({"penalty": 0}), Job())
    sweep.fit(np.array([500.0, 9.0]))
    sweep.fit(np.array([30.0, 1e6]))
    assert sweep.problem.parts["unit"].tolist() == [combss.screen_unit(sweep.problem, 9.0)]


@pytest.mark.parametrize("method", ["combss", "exact"])
def test_an_automatic_path_misses_no_segmentation(method):
    y = fc.datasets.standard("fms")[0]
    results = fc.path(y, method=method)
    assert np.all(np.diff(results.n_changes) < 0)
    assert results.n_changes[0] > 12
    assert results.n_changes[-1] == 0
    for penalty in np.geomspace(results.penalties[0], 200, 120):
        optimum = cost(fc.detect(y, penalty=penalty, method="exact"), penalty)
        assert cost(results.select(penalty=penalty), penalty) == pytest.approx(optimum, rel=1e-3)


def test_an_automatic_path_is_bounded():
    counts = fc.path(steps(40_000, 100)).n_changes
    assert 299 <= counts.min() < 320
    assert 430 < counts.max() <= 449


@pytest.mark.parametrize("method", ["combss", "exact", "original"])
def test_a_constant_has_a_path_of_one(method):
    assert fc.path([2.0] * 9, method=method).n_changes.tolist() == [0]


@pytest.mark.parametrize("rule", ["auto", "bic", "discrepancy", "confidence"])
def test_a_rule_picks_what_detect_finds(rule):
    y = fc.datasets.staircase(seed=4)[0]
    picked = pickle.loads(pickle.dumps(fc.path(y))).select(rule=rule)
    np.testing.assert_array_equal(picked.changepoints, fc.detect(y, rule=rule).changepoints)


def test_asking_beyond_the_path_is_not_silent():
    results = fc.path(fc.datasets.staircase(jump=4)[0], [3000, 1e5])
    with pytest.raises(ValueError, match="nearest have"):
        results.select(n_changes=4)
    with pytest.warns(RuntimeWarning, match="outside this path"):
        results.select(rule="bic")


@pytest.mark.parametrize("penalties", [[], [-1], 5, [np.inf], "12"])
def test_bad_penalties_are_refused(penalties):
    with pytest.raises((ValueError, TypeError), match="penalt"):
        fc.path([1, 2, 3], penalties)


def test_a_long_path_among_close_changes_stays_near_the_optimum():
    y, penalties = steps(300_000, 50), np.geomspace(25, 2500, 8)
    for result, penalty in zip(fc.path(y, penalties), penalties, strict=True):
        best = fc.detect(y, penalty=penalty, method="exact")
        assert cost(result, penalty) - cost(best, penalty) <= 0.002 * penalty * best.n_changes
