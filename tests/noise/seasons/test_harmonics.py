import numpy as np
import pytest

from fastcombss._noise.seasons.harmonics import RIDGE, Harmonics


@pytest.mark.parametrize("count", [1, 5, 64])
def test_it_solves_the_dense_normal_equations_where_some_phases_are_never_seen(count):
    rng, n = np.random.default_rng(count), 512
    weights = rng.exponential(size=n) * (np.arange(n) < 400)
    values = rng.standard_normal(n)
    waves = np.exp(2j * np.pi * np.outer(np.arange(n), np.arange(-count, count + 1)) / n)
    ridge = RIDGE * weights.sum() * np.diag(np.arange(-count, count + 1) != 0)
    right = waves.conj().T @ (weights * values)
    expected = np.linalg.solve(waves.conj().T * weights @ waves + ridge, right)

    basis = Harmonics(np.fft.rfft(weights), count)
    scores = basis.scores(np.fft.rfft(weights * values)[None, : count + 1])[0]
    np.testing.assert_allclose(basis.terms(scores), expected[count:], atol=1e-9)
    assert scores @ scores == pytest.approx((right.conj() @ expected).real)


def test_a_matrix_that_cannot_be_factored_is_an_error():
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        Harmonics(np.zeros(5, complex), 2)
