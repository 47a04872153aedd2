"""Signs that a result describes its signal badly. None of them reads the caller's memory."""

import numpy as np

from .._input.axis import numbers_in
from .._noise.bends import is_bent
from .._noise.odds import NEAR
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.residuals import inflation, residual_noise
from .display import counted, printable
from .growth import growth_hints
from .segmentation import Segmentation

TREND = "The signal looks like a trend or a drift, which steps fit badly. drift=True allows for it."
BENT = 'The drift looks like a few straight lines. model="slope" finds where it bends.'
STAIRS = (
    'The changes are small steps that keep their direction. If that is a slope, use model="slope".'
)
SPIKES = "The signal has many spikes. robust=True leaves them out."
ENDING = (
    "The signal ends in {} far from the level before, left out as a spike. "
    "A change may have begun there."
)
OTHER = "The noise can be read in two ways: as here, or {}, with {}"
MISSED = "{} of at least {:g}, but under {:g}. min_probability={:g} shows {}."
FILL = (
    "The value {:g} lies far beyond all others, and was left out as a fill value. "
    "Replace it with NaN, or keep it with robust=False."
)
CROWDED = (
    "The signal may switch between a few levels every few points, which was taken for noise. "
    "If those are changes, penalty={:.3g} finds them."
)
WANDERS = (
    "The residuals wander, so the model fits badly and only large changes are reported. "
    "Try another model, or set penalty or n_changes."
)
SCALES = (
    "The noise of channel {} is {:,.0f} times that of channel {}, and the summed RSS hears only "
    "the loudest. Divide each by its sd, or leave out penalty and n_changes."
)
UNUSED_INDEX = (
    "The index rises unevenly, but has no name, so the points were taken as evenly spaced. "
    "If it holds their times, pass time=y.index."
)
ANGLES = "The values pile up at both ends of their range. If they are angles, pass wrap={}."
TURNS = {"360": 360.0, "6.283185": 2 * np.pi}
LACKING = "A covariate is missing in {}, so the signal counts as missing there."
HIDDEN = (
    "The effect of covariate {} cannot be told from the segments, the season or the drift, "
    "so its coefficient means nothing. Leave it out."
)
NO_NOISE = (
    "The signal rests between its moves, so it was taken to have no noise, and each move is a "
    "change. If the moves are noise, as in a few counts or flags, set penalty or n_changes."
)
#: That is given if half of the moves follow another within so many points.
FLEETING = 3
#: WANDERS and SCALES are given above this lag-1 correlation, and beyond this ratio.
WANDERING, UNLIKE = 0.9, 10.0
#: Only so many channels are looked at for growth.
MOST_CHANNELS = 10


def _trending(
    result: Segmentation, rows: Ints, x: Floats, residuals: Floats, weights: Floats
) -> bool:
    """Whether a slope in each segment explains much more than noise would let it."""
    rss = float(weights @ residuals**2)
    sizes = np.bincount(rows, weights)
    x = x - (np.bincount(rows, weights * x) / np.where(sizes > 0, sizes, 1))[rows]
    spreads = np.bincount(rows, weights * x * x)
    sloped = np.flatnonzero(np.bincount(rows) > 2)
    variance, correlation, _ = residual_noise(result._table, int(result._table["stop"][-1]))
    if not len(sloped) or not rss > 0:
        return False
    slopes = np.bincount(rows, weights * x * residuals)[sloped] / np.sqrt(spreads[sloped])
    if slopes @ slopes > 0.4 * rss and len(x) >= 8 * len(sloped) + 16:
        return True
    # Steps fitted to a gentle trend each slope a little, in the direction of their jumps.
    jumps = np.sign(result._jumps)
    direction = np.sign(np.append(jumps, 0) + np.append(0, jumps))[sloped]
    noise = variance * inflation(correlation) * (direction @ direction)
    return bool(direction @ slopes > 3.5 * np.sqrt(noise))


def _is_staircase(result: Segmentation) -> bool:
    """Whether the changes are like steps cut into a slope, which gain three penalties each."""
    table = result._table[:1000]
    if len(table) < 8 or result.drift is not None or not result._allowance.sought_drift:
        return False
    jumps, inverse = np.diff(table["mean"]), 1 / table["weight"]
    marginal = jumps**2 / (inverse[1:] + inverse[:-1]) < 6 * result.penalty
    onwards = (jumps[1:] * jumps[:-1] > 0) & marginal[1:] & (np.diff(table["stop"])[1:] > 30)
    return bool(onwards.mean() > 0.7)


def _spiky(result: Segmentation, residuals: Floats) -> bool:
    """Whether many segments are brief excursions, or many residuals are far out."""
    jumps, counts = result._jumps, np.diff(result._table["stop"])[:-1]
    returns = np.abs(jumps[:-1] + jumps[1:]) < 0.5 * np.abs(jumps[:-1])
    brief = np.count_nonzero((counts <= 3) & returns)
    if brief >= 3 and 10 * brief >= len(jumps):
        return True
    if not len(residuals):
        return False
    sizes = np.abs(residuals)
    usual = float(np.quantile(sizes, 0.9))
    # Gaussian noise never reaches four times its 90th percentile; rare counts do, but on a grid.
    far = sizes[sizes > 4 * usual]
    return len(np.unique(far)) >= max(5, 0.001 * len(np.unique(sizes))) and usual > 0


def _ending_hints(result: Segmentation) -> tuple[str, ...]:
    """A hint if the last values that are not missing are outliers."""
    holes, outliers = result._source.holes[-1000:], result.outliers[-1000:]
    trailing = holes[holes == np.arange(result.n - len(holes), result.n)]
    count = int(np.count_nonzero(outliers >= trailing[0])) if len(trailing) else 0
    return (ENDING.format(counted(count, "point")),) if count else ()


def _scale_hints(result: Segmentation) -> tuple[str, ...]:
    """A hint if a summed RSS is all one channel's."""
    sds = {k: part.unit**0.5 for k, part in enumerate(result._parts) if part.unit > 0}
    if result.rule == "auto" or result.model in ("normal", "poisson") or not sds:
        return ()
    loud, quiet = max(sds, key=sds.__getitem__), min(sds, key=sds.__getitem__)
    names = [printable(repr((result.channels or ())[k])) for k in (loud, quiet)]
    ratio = sds[loud] / sds[quiet]
    return (SCALES.format(names[0], ratio, names[1]),) if ratio >= UNLIKE else ()


def _rest_hints(result: Segmentation) -> tuple[str, ...]:
    """A hint if a channel that often moves was taken to have no noise."""
    if result.rule != "auto" or result.model != "mean" or result.n_changes < 3:
        return ()
    for part in result._parts:
        if not (part.unit if result.channels else result.sigma):
            moves = result.changepoints[np.abs(np.diff(part.columns["mean"])) > 0]
            if len(moves) >= 3 and np.median(np.diff(moves)) <= FLEETING:
                return (NO_NOISE,)
    return ()


def _index_hints(result: Segmentation) -> tuple[str, ...]:
    """A hint if an unnamed index of integers may be times."""
    source = result._source
    unnamed = source.time is None and getattr(source.labels, "name", "") is None
    whole = unnamed and source.labels.dtype.kind in "iu" and not hasattr(source.labels, "step")
    axis = numbers_in(source.labels) if whole else None
    return (UNUSED_INDEX,) if axis and axis.rises and not axis.is_even else ()


def _goes_round(values: Floats, turn: float) -> bool:
    """Whether they pile up at both ends of one turn, and leap between those but seldom halfway."""
    low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
    fits = any(end - 1e-6 <= low and high <= end + turn + 1e-6 for end in (0, -turn / 2))
    if not (fits and high - low > 0.98 * turn):
        return False
    ends, moves = (
        np.minimum(values - low, high - values) < turn / 30,
        np.abs(np.diff(values)) / turn,
    )
    leaps, halfway = np.count_nonzero(moves > 0.9), np.count_nonzero(np.abs(moves - 0.5) < 0.3)
    return bool(len(np.unique(values[ends])) > 5 and leaps > halfway + 1)


def _angle_hints(result: Segmentation) -> tuple[str, ...]:
    parts = [] if result._allowance.wrap else result._parts[:MOST_CHANNELS]
    each = [part.source.excerpt(spikes=True)[1] for part in parts]
    found = (name for name, turn in TURNS.items() if any(_goes_round(own, turn) for own in each))
    return tuple(map(ANGLES.format, found))


def _covariate_hints(result: Segmentation) -> tuple[str, ...]:
    """Notes on rows that lack a covariate, and on one whose effect the fit could not tell."""
    if not (effect := result._allowance.effect):
        return ()
    hidden = [
        name for name, error in zip(effect.names, effect.errors, strict=True) if error == np.inf
    ]
    return (
        *[LACKING.format(counted(effect.n_missing, "row"))] * (effect.n_missing > 0),
        *(HIDDEN.format(printable(repr(name))) for name in hidden[:1]),
    )


def _miss_hints(result: Segmentation) -> tuple[str, ...]:
    if not (count := result._near_misses):
        return ()
    what = (
        "1 more change has a probability"
        if count == 1
        else f"{count:,} more changes have probabilities"
    )
    least = result._allowance.min_probability
    return (MISSED.format(what, NEAR, least, NEAR, "it" if count == 1 else "them"),)


def find_hints(result: Segmentation) -> tuple[str, ...]:
    """The hints that apply."""
    each = [growth_hints(*part.source.excerpt()[:2]) for part in result._parts[:MOST_CHANNELS]]
    first = tuple(dict.fromkeys(hint for hints in each for hint in hints))
    first += _index_hints(result) + _rest_hints(result) + _miss_hints(result)
    first += _angle_hints(result) + _covariate_hints(result)
    if not result._stored_parts:
        return first + _step_hints(result)
    wanders = (WANDERS,) * (result.correlation > WANDERING)
    return first + wanders + (_scale_hints(result) if result.channels else _ending_hints(result))


def _step_hints(result: Segmentation) -> tuple[str, ...]:
    """Those for the mean of one channel."""
    allowance, hints = result._allowance, []
    if not (allowance.sought_drift and allowance.sought_spikes):
        x, values, weights = result._source.excerpt()
        rows = np.searchsorted(result.changepoints, x, side="right")
        residuals = values - allowance.at(x) - result._origin - result._table["mean"][rows]
        unsought = not allowance.sought_drift and len(x)
        if unsought and _trending(result, rows, x.astype(float), residuals, weights):
            hints.append(TREND)
        unsought = not (allowance.sought_spikes or len(result.outliers))
        if unsought and _spiky(result, residuals * np.sqrt(weights)):
            hints.append(SPIKES)
    if is_bent(allowance, result.n, result.sigma):
        hints.append(BENT)
    if _is_staircase(result):
        hints.append(STAIRS)
    hints += _ending_hints(result)
    if allowance.crowded_penalty is not None:
        hints.append(CROWDED.format(allowance.crowded_penalty))
    if allowance.fill is not None:
        hints.append(FILL.format(allowance.fill))
    if other := allowance.other:
        hints.append(OTHER.format(counted(other[0], "change"), other[1]))
    return tuple(hints)
