"""The statistics and the network against literal references, and the weights that are shipped."""

import numpy as np
import pytest

from benchmarks.hazards import HAZARDS
from fastcombss._default import rounds
from fastcombss._default.scene import scene_of
from fastcombss._noise.series import Series
from fastcombss.kernels.learned.flanks import BEST, Candidates, find_flanks
from fastcombss.kernels.learned.views import LIGHT_CLIP
from training.__main__ import train
from training.examples import matches
from training.simulator import simulate

NAMES = ["bursts", "a walk", "a loud stretch", "ramps", "a tenth slower, a small step"]


def scene(y):
    return scene_of(Series(np.array(y, float), None, np.arange(len(y))))


def rated(y, nets=None):
    return rounds.rate(own := scene(y), rounds.candidates(own), nets or rounds.shipped())


def dense(net, whole, row, shape):
    """The mean of the outputs for a row and for its mirror image."""
    sided, own = shape
    first = net.first.reshape(2 * sided + own, -1)
    shared = net.whole.reshape(len(whole) + 1, -1)
    second = net.second.reshape(first.shape[1] + 1, -1)
    last, outputs = net.last.reshape(second.shape[1] + 1, -1), []
    for sign in (1, -1):
        x = row * np.repeat([1, sign, 1], [sided, sided, own])
        hidden = np.maximum(np.append(whole, 1) @ shared + x @ first, 0)
        outputs.append(np.append(np.maximum(np.append(hidden, 1) @ second, 0), 1) @ last)
    return np.mean(outputs, axis=0)


@pytest.mark.parametrize("k", [0, 1])
def test_the_network_equals_dense_algebra(rng, k):
    own, net = scene(HAZARDS["bursts"].make(rng)), rounds.shipped()[k]
    rounds.evidence(own, candidates := rounds.candidates(own), True)
    known = rounds.evidence(own, candidates, k == 0)
    rows = known.rows.reshape(-1, 2 * known.shape[0] + known.shape[1])[: len(candidates.places)]
    expected = [dense(net, known.whole, row, known.shape) for row in rows]
    np.testing.assert_allclose(rounds.outputs(net, known), expected, rtol=1e-3, atol=2e-3)


def test_the_light_view_is_clipped_about_a_median_of_five(rng):
    views = scene(HAZARDS["spikes"].make(rng)).views
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(views.values, 2, "reflect"), 5)
    middle, reach = np.median(windows, axis=1), LIGHT_CLIP * views.sds
    np.testing.assert_allclose(views.light, np.clip(views.values, middle - reach, middle + reach))


def test_each_candidate_has_the_most_that_it_gained_as_the_weakest_went(rng):
    views = scene(rng.normal(np.repeat(rng.normal(size=10), 30))).views
    edges = np.r_[0, np.sort(rng.choice(np.arange(1, 300), 25, replace=False)), 300]
    found = Candidates(edges, np.zeros(27), np.empty(27), np.empty((27, 3, 2), np.int64))
    find_flanks(views.sums, found, np.empty(27), np.empty(54, np.int64))

    def gain(a, c, b):
        def rss(own):
            weights = views.sds[own] ** -2
            return weights @ (views.light[own] - np.average(views.light[own], weights=weights)) ** 2

        a, c, b = edges[[a, c, b]]
        return rss(slice(a, b)) - rss(slice(a, c)) - rss(slice(c, b))

    left, best = list(range(27)), {}
    while len(left) > 2:
        now = {c: (gain(a, c, b), a, b) for a, c, b in zip(left, left[1:], left[2:], strict=False)}
        best |= {c: max(own, best.get(c, own)) for c, own in now.items()}
        left.remove(min(now, key=now.get))
    assert found.gains[1:-1] == pytest.approx([best[c][0] for c in range(1, 26)])
    assert found.flanks[1:-1, BEST].tolist() == [list(best[c][1:]) for c in range(1, 26)]


@pytest.mark.parametrize("name", NAMES)
def test_no_shift_scale_sign_or_mirror_moves_the_odds(rng, name):
    found = rated(y := HAZARDS[name].make(rng))
    likely = found.take(found.odds > 1)
    for other in (rated(1e6 - 250 * y), rated(1e-9 * y)):
        assert other.places.tolist() == found.places.tolist()
        assert other.odds == pytest.approx(found.odds, abs=0.05)
    mirrored = rated(y[::-1])
    assert len(y) - mirrored.places[mirrored.odds > 0][::-1] == pytest.approx(likely.places, abs=2)


def simulated_score(nets, count):
    """The mean F1 on fresh draws."""
    rng, scores = np.random.default_rng(12345), []
    for case in (simulate(rng) for _ in range(count)):
        own = scene_of(Series(case.values, case.weights, case.times), None, case.season)
        found = rounds.rate(own, rounds.candidates(own), nets)
        found = found.take(found.odds >= 0)
        hits = np.count_nonzero(matches(case, found.places, found.odds) >= 0)
        total = len(found.places) + len(case.changes)
        scores.append(2 * hits / total if total else 1.0)
    return np.mean(scores)


def test_the_shipped_weights_keep_their_score_on_the_simulator():
    assert simulated_score(rounds.shipped(), 1000) > 0.85


def test_a_tiny_training_learns_and_is_repeatable(capsys):
    arrays = train(0.002, 1, {})
    assert simulated_score(rounds.networks_in(arrays), 200) > 0.4
    assert "pass 7, round 4" in capsys.readouterr().out
    first, second = (train(0.004, 2, arrays) for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in arrays)
    assert not np.array_equal(first["3 last"], arrays["3 last"])
