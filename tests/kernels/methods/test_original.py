import numpy as np
import pytest

import fastcombss as fc
from tests.reference import dense_descent, dense_objective


@pytest.mark.parametrize("lam", [0.0, 0.02, 0.3])
def test_follows_the_dense_loop_step_for_step(lam):
    y = fc.datasets.staircase(2, 6, jump=3)[0] + 1
    for step, (t, _) in enumerate(dense_descent(y, lam, 120), 1):
        options = fc.OriginalOptions(max_steps=step, tolerance=0)
        result = fc.detect(y, penalty=lam * len(y), method="original", options=options)
        np.testing.assert_allclose(result.t, t, atol=1e-7)
        assert (result.n_steps, result.converged) == (step, False)
        assert result.changepoints.tolist() == (np.flatnonzero(t[1:] > 0.5) + 1).tolist()


def test_stops_where_the_dense_loop_does():
    y = fc.datasets.staircase(2, 6, jump=3)[0]
    step, t = next((i, t) for i, (t, calm) in enumerate(dense_descent(y, 0.3, 1000), 1) if calm)
    descent = fc.relaxation.minimize(y, 0.3)
    assert (descent.n_steps, descent.converged) == (step, True)
    assert descent.objective == pytest.approx(dense_objective(t, y, 0.3), rel=1e-6)


@pytest.mark.filterwarnings("ignore:method='original'")
def test_shows_the_papers_doubled_changes_and_neglected_last_change():
    signals = [fc.datasets.staircase(jump=2, seed=seed)[0] for seed in range(60)]
    found = [fc.detect(y, n_changes=4, method="original").changepoints for y in signals]
    hits = [np.mean([np.any(abs(f - true) <= 2) for f in found]) for true in (30, 60, 90, 120)]
    assert hits[3] < min(hits[:3]) - 0.2
    assert np.mean([np.diff(f).min() <= 2 for f in found]) > 0.2

    options = fc.OriginalOptions(merge_distance=8)
    merged = [fc.detect(y, n_changes=4, method="original", options=options) for y in signals]
    assert min(np.diff(result.changepoints).min() for result in merged) >= 8
    assert np.mean([np.any(abs(r.changepoints - 120) <= 2) for r in merged]) > hits[3] + 0.15


def test_warns_where_halving_misses():
    with pytest.warns(RuntimeWarning, match="no lambda that gives n_changes=3"):
        result = fc.detect(np.zeros(20), n_changes=3, method="original")
    assert result.n_changes == 0


@pytest.mark.parametrize("step", [0.005, 0.02])
def test_the_walk_stops_one_step_before_the_bound(step):
    from scipy.stats import chi2

    y = fc.datasets.staircase(3, 25)[0]
    options = {"method": "original", "options": fc.OriginalOptions(lambda_step=step)}
    result = fc.detect(y, rule="confidence", sigma=1, **options)
    steps = result.penalty / (100 * step)
    assert steps == pytest.approx(round(steps))
    beyond = fc.detect(y, penalty=result.penalty + 100 * step, **options)
    assert result.rss <= chi2.ppf(0.95, 100) < beyond.rss


@pytest.mark.parametrize("jump", [0, 1e6])
def test_the_walk_always_ends(jump):
    y = fc.datasets.staircase(1, 15, jump=jump)[0]
    result = fc.detect(y, rule="discrepancy", sigma=3, method="original")
    assert result.n_changes == (jump > 0)


@pytest.mark.parametrize("options", [{"min_size": 2}, {"weights": [1, 2, 3]}])
def test_an_option_it_cannot_honour_is_an_error(options):
    with pytest.raises(ValueError, match="cannot honour"):
        fc.detect([1, 2, 3], method="original", **options)


@pytest.mark.parametrize("setting", [{"beta1": 1}, {"learning_rate": 0}, {"max_steps": 0}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        fc.OriginalOptions(**setting)
