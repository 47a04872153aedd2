"""Least squares on the harmonics of uneven phases, where they overlap.

The basis is 1, cos x, -sin x, cos 2x, ..., which is the order of the parts of a real FFT. Its
matrix is kept packed: for a full one BLAS starts threads, which take ten times as long as the work.
"""

import functools

import numpy as np

from ...kernels.machine.arrays import Floats, Table

#: Some phases may never be seen, so each harmonic is damped by this share of its weight.
RIDGE = 1e-4


@functools.lru_cache(4)
def _products(size: int) -> tuple[Table, Table]:
    """For each pair of the basis, the two harmonics that their product is made of, and how."""
    ranks = np.array(np.tril_indices(size))
    high, low = (ranks + 1) // 2
    first, second = np.where((ranks % 2 == 0) & (ranks > 0), -1j, 1)
    return np.array([high + low, high - low]), np.array([second, second.conj()]) * first / 2


class Harmonics:
    """Those up to ``count``, made orthonormal in turn, for weights with this ``spectrum``."""

    def __init__(self, spectrum: Table, count: int) -> None:
        from scipy.linalg.lapack import dpptrf

        self._size = size = 2 * count + 1
        orders, factors = _products(size)
        matrix = (spectrum[orders] * factors).real.sum(axis=0)
        matrix[np.arange(2, size + 1).cumsum()] += RIDGE * spectrum[0].real / 2  # the diagonal
        self._factor, failed = dpptrf(size, matrix)
        if failed:
            raise np.linalg.LinAlgError("the matrix of the harmonics is not positive definite")

    def scores(self, spectra: Table) -> Floats:
        """Rows of sums against the harmonics from 0, as sums against the orthonormal ones."""
        from scipy.linalg.blas import dtpsv

        rows = np.delete(np.ascontiguousarray(spectra).view(float), 1, axis=1)
        return np.array([dtpsv(self._size, self._factor, row, trans=1) for row in rows])

    def terms(self, scores: Floats) -> Table:
        """The coefficients of exp(i h x), from h = 0, of the profile with these scores."""
        from scipy.linalg.blas import dtpsv

        solved = dtpsv(self._size, self._factor, scores)
        return np.append(solved[0], solved[1:].view(complex) / 2)
