"""The quick tests that spare the stages work lose nothing."""

import numpy as np
import pytest

import fastcombss as fc
from fastcombss.kernels.generic import penalised
from fastcombss.kernels.machine.compiler import kernel
from fastcombss.kernels.models.channels import COUNT, GROUPS, LANES, RSS, Channels
from fastcombss.kernels.models.interface import gain, may_gain, summarise
from fastcombss.kernels.models.normal import Normal
from fastcombss.kernels.models.poisson import Poisson
from tests.reference import model_cost

NOTHING, UNWEIGHTED = np.empty(0), np.empty((0, 1))


@kernel
def _judge(model, middle, stop, rows):
    """Whether the test passes a bar just under the gain, and one well over it."""
    summarise(model, 0, middle, rows[0])
    summarise(model, middle, stop, rows[1])
    found = gain(model, rows[0], rows[1])
    under = found < 1e-6 or may_gain(model, rows[0], rows[1], 0.999 * found)
    return under, may_gain(model, rows[0], rows[1], 3 * found + 1)


def _model(kind, rng, weights):
    size = 10 ** rng.uniform(-2, 1)
    if kind == "channels":
        values = rng.normal(size=(80, 5)) + size * np.arange(80)[:, None] / 40
        return Channels(values, rng.uniform(0.5, 2, 5), NOTHING, NOTHING, weights)
    change = np.exp(size * rng.normal() * np.linspace(0, 0.3, 80))[:, None]
    if kind == "normal":
        scale = 10.0 ** rng.choice([-100, 0, 100])
        values = scale * rng.normal(change, change)
        return Normal(values, weights, NOTHING, 0, 1e-10 * scale**2, 0.0)
    values = rng.poisson(rng.choice([0.1, 5, 1e6]) * change).astype(float)
    return Poisson(values, weights, NOTHING, 0, rng.choice([0.0, 0.5]), 1.0)


@pytest.mark.parametrize("kind", ["channels", "normal", "poisson"])
def test_no_gain_is_ruled_out_wrongly_and_most_small_ones_are(kind, rng):
    verdicts = []
    for k in range(3000):
        model = _model(kind, rng, UNWEIGHTED if k % 3 else rng.uniform(0.1, 9, (80, 1)))
        left, right = rng.integers(1, 41, 2)
        stop = left + (right if k % 2 else left)
        verdicts.append(_judge(model, left, stop, np.empty((2, model.width))))
    under, over = np.mean(verdicts, axis=0)
    assert under == 1
    assert over < 0.5


@pytest.mark.parametrize("d", [1, 4, 7])
@pytest.mark.parametrize("order", ["C", "F"])
def test_the_row_of_channels_equals_their_weighted_moments(d, order, rng):
    values = np.asarray(1e6 + rng.normal(size=(30, d)), order=order)
    values[rng.random(values.shape) < 0.3] = values[3] = np.nan
    scales, weights = rng.uniform(0.5, 2, d), rng.uniform(0.1, 9, (30, d))
    model = Channels(values, scales, NOTHING, NOTHING, weights)
    at, rows = GROUPS + np.arange(d) + (np.arange(d) & -LANES), np.empty((2, model.width))
    for stop in (1, 2, 20):
        _judge(model, stop, 30, rows)
        y, w = np.nan_to_num(values[:stop]), (weights * ~np.isnan(values))[:stop]
        means = (w * y).sum(0) / np.maximum(w.sum(0), 1e-300)
        assert rows[0, COUNT] == w.any(axis=1).sum()
        assert rows[0, RSS] == pytest.approx((scales * w * (y - means) ** 2).sum())
        np.testing.assert_allclose(rows[0, at], scales * w.sum(0))
        np.testing.assert_allclose(rows[0, at + LANES], means, rtol=1e-14)


def test_pairs_that_agree_by_chance_are_not_refined_and_true_ones_are_found(rng, monkeypatch):
    y, counts, candidates = rng.normal(size=10_000), [], penalised.candidates
    y[3000:3002], y[6000:6003] = y[3000] + [0, 1e-7], y[6000:6003] + 30

    def counted(stages, penalty):
        found = candidates(stages, penalty)
        counts.append(found[0].n_changes)
        return found

    monkeypatch.setattr(penalised, "candidates", counted)
    ours, best = (
        fc.detect(y, model="normal", penalty=22, method=method).changepoints
        for method in ("combss", "exact")
    )
    assert {3000, 3002, 6000, 6003} <= set(ours)
    assert model_cost("normal", y, ours) == pytest.approx(model_cost("normal", y, best))
    monkeypatch.setattr(penalised, "TOLLED", 0)
    fc.detect(y, model="normal", penalty=22)
    assert counts[0] < counts[1] / 2
