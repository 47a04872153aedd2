"""The fit of one network by its log loss, with Muon (Jordan and others, 2024) and Adam."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from fastcombss._default.rounds import DURATION, MERITS, ODDS
from fastcombss.kernels.learned.network import UNITS

from .draws import Generator
from .examples import CROWDING, DRIFTS, Examples

Array = NDArray[Any]
BATCH = 2048
#: The largest steps of the matrices and of the biases, and the share by which weights decay.
RATE, BIAS_RATE, DECAY = 0.02, 0.004, 0.03
#: How much each output counts in the loss.
IMPORTANCE = np.zeros(UNITS, np.float32)
IMPORTANCE[ODDS], IMPORTANCE[DURATION], IMPORTANCE[MERITS] = 1, 0.3, 0.15
IMPORTANCE[[DRIFTS, CROWDING]] = 0.1


def _orthogonal(slopes: Array) -> Array:
    """Nearly the same singular vectors with singular values of 1, by Newton and Schulz."""
    x = slopes / (np.linalg.norm(slopes) + np.float32(1e-12))
    for _ in range(5):
        gram = x.T @ x
        x = 3.4445 * x + x @ (2.0315 * gram @ gram - 4.775 * gram)
    return x


def _slopes(
    layers: list[Array], biases: list[Array], x: Array, y: Array
) -> tuple[list[Array], float]:
    """Those of the loss in each layer and each bias, and the log loss of the odds."""
    inputs = [x]
    for layer, bias in zip(layers, biases, strict=True):
        out = inputs[-1] @ layer
        out += bias
        inputs.append(out if layer is layers[-1] else np.maximum(out, 0, out=out))
    odds = inputs.pop()
    error = (expit(odds) - y) * IMPORTANCE / len(x)
    error[:, DURATION : MERITS.stop] *= y[:, ODDS, None]  # only a true change has these
    of_layers, of_biases = list[Array](), list[Array]()
    for layer, given in zip(layers[::-1], inputs[::-1], strict=True):
        of_layers.insert(0, given.T @ error)
        of_biases.insert(0, error.sum(axis=0))
        if given is not x:
            error = error @ layer.T
            error *= given > 0
    loss = np.logaddexp(0, (1 - 2 * y[:, ODDS]) * odds[:, ODDS]).mean()
    return of_layers + of_biases, float(loss)


def fit(
    data: Examples,
    sided: int,
    start: tuple[int, int] | dict[str, Array],
    steps: int,
    boldness: float,
    rng: Generator,
) -> tuple[dict[str, Array], float]:
    """The arrays of a Network, and the log loss over the last tenth of the steps.

    ``start`` is the widths of the hidden layers, or the arrays of another network to start from.
    ``boldness`` is a factor on the size of the steps.
    """
    owners, shared = np.repeat(np.arange(len(data.counts)), data.counts), data.wholes.shape[1]
    bounds, odd = np.cumsum(data.weights), slice(shared + sided, shared + 2 * sided)

    def batch(size: int) -> tuple[Array, Array]:
        picked = bounds.searchsorted((np.arange(size) + rng.random(size)) * (bounds[-1] / size))
        x = np.empty((size, shared + data.rows.shape[1]), np.float32)
        x[:, :shared], x[:, shared:] = data.wholes[owners[picked]], data.rows[picked]
        x[rng.integers(2) :: 2, odd] *= -1  # half are seen in the mirror
        return x, data.targets[picked].astype(np.float32)

    sample = batch(20_000)[0]
    centre, scale = sample.mean(axis=0), sample.std(axis=0) + np.float32(0.1)
    centre[odd] = 0
    if isinstance(start, dict):
        whole, first, second, last = (array.astype(np.float32) for array in start.values())
        first = np.vstack([whole[:-1], first])
        layers = [first * scale[:, None], second[:-1], last[:-1]]
        biases = [whole[-1] + centre @ first, second[-1], last[-1]]
    else:
        shapes = list(itertools.pairwise([len(centre), *start, UNITS]))
        layers = [rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32) for shape in shapes]
        biases = [np.zeros(shape[1], np.float32) for shape in shapes]
    values, losses = layers + biases, []
    means, squares = [0 * value for value in values], [0 * value for value in values]
    for step in range(steps):
        x, y = batch(BATCH)
        x -= centre
        x /= scale
        slopes, loss = _slopes(layers, biases, x, y)
        losses.append(loss)
        pace = boldness * min((step + 1) / 50, 1.4 * (1 - step / steps), 1.0)
        for k, (value, slope) in enumerate(zip(values, slopes, strict=True)):
            means[k] += 0.07 * (slope - means[k])
            if k < len(layers) - 1:
                value -= pace * RATE * (_orthogonal(means[k] + 0.07 * slope) + DECAY * value)
            else:
                squares[k] += max(0.01, 1 / (step + 1)) * (slope * slope - squares[k])
                value -= pace * BIAS_RATE * means[k] / (np.sqrt(squares[k]) + 1e-9)
    first = layers[0] / scale[:, None]
    arrays = {
        "whole": np.vstack([first[:shared], biases[0] - centre @ first]),
        "first": first[shared:],
        "second": np.vstack([layers[1], biases[1]]),
        "last": np.vstack([layers[2], biases[2]]),
    }
    loss = float(np.mean(losses[-1 - steps // 10 :]))
    return {name: array.astype(np.float16) for name, array in arrays.items()}, loss
