"""The recursions against a sum over all paths."""

import itertools

import numpy as np
import pytest
from scipy.stats import t as student

from fastcombss._default.chain import Chain
from fastcombss.kernels.chain import COUNT, SQUARE, Points, smooth


@pytest.mark.parametrize("rho", [0.0, 0.6])
@pytest.mark.parametrize(("k", "n"), [(1, 4), (2, 7), (3, 5), (3, 1)])
def test_the_recursions_equal_a_sum_over_all_paths(rng, rho, k, n):
    chain = Chain(
        1.5 * np.arange(k), rng.uniform(0.7, 1.4, k), rng.dirichlet(np.ones(k), k), rho, 2, 0.05
    )
    y, sds, lost = rng.normal(1, 2, n), rng.uniform(0.8, 1.3, n), np.zeros(n)
    lost[0], lost[3:4], floor = 1, 0.4, chain.emission.stray
    total, expected = 0.0, [np.zeros((n, k)), np.zeros(n), np.zeros((k, k)), np.zeros((k, 2))]
    for path in map(np.array, itertools.product(range(k), repeat=n)):
        r, rhos = (y - chain.means[path]) / chain.sds[path] / sds, rho * (lost == 0)
        z = (r - rhos * np.roll(r, 1)) / np.sqrt(1 - rhos**2)
        own = 0.95 * student.pdf(z, 7) / chain.sds[path] / np.sqrt(1 - rhos**2)
        moves = (1 - lost) * chain.moves[np.roll(path, 1), path] + lost / k
        total += (chance := np.prod(moves * (own + floor)))
        sound = chance * own / (own + floor)
        expected[0][range(n), path] += chance
        expected[1] += chance - sound
        np.add.at(expected[2], (np.roll(path, 1), path), chance * (lost == 0))
        np.add.at(expected[3], path, np.transpose([sound, sound * 8 / (7 + z * z) * r * r]))
    out = np.empty((n, k)), np.empty(n), np.zeros((k, k)), np.zeros((k, 5))
    likelihood = smooth(Points(y, sds, lost), chain.emission, chain.moves, np.zeros((4, k)), out)
    assert likelihood == pytest.approx(np.log(total))
    for found, literal in zip((*out[:3], out[3][:, [COUNT, SQUARE]]), expected, strict=True):
        np.testing.assert_allclose(found, literal / total, atol=1e-6)
