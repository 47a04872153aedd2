import numpy as np
import pytest

from fastcombss import relaxation
from tests.reference import dense_gradient, dense_matrix, dense_objective

KINDS = {
    "inside": lambda rng, n: rng.uniform(0.05, 0.95, n),
    "near 0": lambda rng, n: 10 ** rng.uniform(-12, -3, n),
    "near 1": lambda rng, n: 1 - 10 ** rng.uniform(-12, -3, n),
    "corners": lambda rng, n: rng.integers(0, 2, n).astype(float),
    "mixed": lambda rng, n: rng.choice([0, 1e-9, 0.3, 0.8, 1 - 1e-9, 1], n),
    "zeros": lambda rng, n: np.zeros(n),
    "ones": lambda rng, n: np.ones(n),
}


@pytest.mark.parametrize("n", [1, 2, 7, 60])
@pytest.mark.parametrize("kind", KINDS)
def test_matches_dense_algebra(rng, kind, n):
    t, y = KINDS[kind](rng, n), rng.normal(size=n) + np.arange(n) // 5
    close = {"rtol": 1e-9, "atol": 1e-9}
    np.testing.assert_allclose(relaxation.solve(t, y), np.linalg.solve(dense_matrix(t), y), **close)
    assert relaxation.objective(t, y, 0.3) == pytest.approx(dense_objective(t, y, 0.3), rel=1e-9)
    np.testing.assert_allclose(relaxation.gradient(t, y, 0.3), dense_gradient(t, y, 0.3), **close)


def test_gradient_matches_finite_differences(rng):
    t, y, h = rng.uniform(0.05, 0.95, 30), rng.normal(size=30), 1e-5
    slopes = [
        (dense_objective(t + h * unit, y, 0.1) - dense_objective(t - h * unit, y, 0.1)) / (2 * h)
        for unit in np.eye(30)
    ]
    np.testing.assert_allclose(relaxation.gradient(t, y, 0.1), slopes, atol=1e-8)


def test_lemma_1_the_inverse_gram_matrix_is_tridiagonal():
    n = 12
    expected = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    expected[0, 0] = 1
    x = np.tril(np.ones((n, n)))
    np.testing.assert_allclose(np.linalg.inv(x.T @ x), expected, atol=1e-10)
    columns = [relaxation.solve(np.ones(n), unit) for unit in np.eye(n)]
    np.testing.assert_allclose(columns, expected, atol=1e-12)


def test_theorem_1_woodbury_leaves_a_tridiagonal_matrix(rng):
    n = 12
    t, x = rng.uniform(0, 0.95, n), np.tril(np.ones((n, n)))
    d_inverse, t_matrix = np.diag(1 / (n * (1 - t * t))), np.diag(t)
    middle = np.linalg.inv(x.T @ x) + t_matrix @ d_inverse @ t_matrix
    np.testing.assert_allclose(np.triu(middle, 2), 0, atol=1e-10)
    expected = d_inverse - d_inverse @ t_matrix @ np.linalg.inv(middle) @ t_matrix @ d_inverse
    np.testing.assert_allclose([relaxation.solve(t, u) for u in np.eye(n)], expected, atol=1e-12)


def test_a_million_points_solve_their_system(rng):
    n = 10**6
    t, b = rng.uniform(0, 1, n), rng.normal(size=n)
    x = relaxation.solve(t, b)
    product = t * np.cumsum(np.cumsum(t * x)[::-1])[::-1] + n * (1 - t * t) * x
    np.testing.assert_allclose(product, b, atol=1e-4)


@pytest.mark.parametrize(
    ("t", "y", "message"),
    [([0.5], [1, 2], "must match"), ([1.5], [1], "from 0 to 1"), ([0.5], [np.nan], "finite")],
)
def test_bad_input_is_refused(t, y, message):
    with pytest.raises(ValueError, match=message):
        relaxation.gradient(t, y, 0.1)
