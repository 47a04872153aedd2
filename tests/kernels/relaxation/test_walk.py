import numpy as np
import pytest

from fastcombss.kernels.relaxation.walk import FACTOR, Likelihood, Walk, eliminate, substitute_back


@pytest.mark.parametrize("rate", [1e-7, 0.05, 1e3])
@pytest.mark.parametrize("free", [[], [0, 7, 8, 78]])
def test_the_sweeps_equal_a_dense_solve(rng, rate, free):
    n = 80
    y, a, gaps = rng.normal(size=n), rng.uniform(0.2, 5, n), rng.integers(1, 4, n - 1) * 1.0
    flags = np.isin(np.arange(n - 1), free)
    spans, factors = gaps * rng.uniform(0.5, 2, n - 1), np.empty(n - 1, FACTOR)
    walk = Walk(np.diff(y), a, gaps, spans, flags.astype(np.uint8))
    gains, residuals = np.empty(n - 1), np.empty(n)
    found = Likelihood(*eliminate(walk, rate, factors))
    substitute_back(walk, rate, factors, found, gains, residuals)

    def dense(kept):
        d, g = np.diff(np.eye(n), axis=0)[kept], gaps[kept]
        b = d @ np.diag(a) @ d.T + np.diag(rate * spans[kept])
        slope = g @ np.linalg.solve(b, d @ y) / (g @ np.linalg.solve(b, g))
        z = np.linalg.solve(b, d @ y - slope * g)
        return np.linalg.slogdet(b)[1], slope, z @ (d @ y - slope * g), a * (d.T @ z)

    determinant, slope, rss, noise = dense(~flags)
    assert (found.log_determinant, found.slope, found.rss) == pytest.approx(
        (determinant, slope, rss)
    )
    np.testing.assert_allclose(residuals, noise, atol=1e-8)
    expected = [abs(rss - dense(~flags ^ (np.arange(n - 1) == j))[2]) for j in range(n - 1)]
    np.testing.assert_allclose(gains, expected, atol=1e-7)
