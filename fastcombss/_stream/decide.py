"""What a monitor does when its kernel stops: learn, judge, raise an alarm, or wait."""

import math
from typing import NamedTuple

import numpy as np

from .._input.options import MinJump, Plan
from .._noise.series import quantile
from .._noise.spikes import CLIP
from ..kernels.statistics.whiteness import LEAST
from .history import RECENT, History
from .judge import LASTING, Change, judge
from .lesson import learn, regular_noise, unexplained
from .seasons import learn_seasons
from .state import State

#: In regular noise a step needs this many points on each side.
FEWEST = 5
#: A step that has not become clear is judged again until it is this old.
PATIENCE = 400
#: The noise around a step is checked on this many points.
AROUND = 64
#: The history is reviewed each time that it has grown by this factor, up to this far apart.
GROWTH, LONGEST = 1.5, 1 << 17
#: So many changes are remembered.
MOST_CHANGES = 256


class Settings(NamedTuple):
    """What the caller has asked of a monitor."""

    plan: Plan
    evidence: float  #: the threshold on twice the log-likelihood ratio
    min_jump: MinJump | None

    def history(self, state: State, length: int = RECENT) -> History:
        """That of so many positions."""
        return History(state, self.plan.robust is not False, length)


def _restart(state: State, start: int) -> None:
    """Sum afresh from a position, at the level of the first points from there."""
    values, weights = state.net(max(start, state.oldest(state.size)))
    seen = np.flatnonzero(values == values)[:AROUND]
    if state.watch["counts"]:
        state.restart(
            start, float((values[seen] @ weights[seen] + 0.5) / (weights[seen].sum() or 1))
        )
    else:
        seen = seen[: 3 + int(1 / (state.watch["pull"] + 1 / AROUND))]
        levels = values[seen] - state.watch["slope"] * (seen + 1)
        state.restart(start, quantile(levels, 0.5) if len(seen) else 0.0)


def _recent_step(state: State) -> tuple[Change, int, bool]:
    """The best corner, the points after it, and whether the noise around it is as it was known."""
    watch, notes = state.watch, state.notes
    position, time, count, weight, total = watch["best"].item()
    *_, all_count, all_weight, all_total = watch["end"].item()
    levels = np.array([total / weight, (all_total - total) / (all_weight - weight)])
    before, after = levels * math.exp(watch["base"]) if watch["counts"] else levels + watch["base"]
    start, n_after, later = max(state.oldest(AROUND), notes.start), all_count - count, 0
    values, weights = state.net(start)
    places = start + np.flatnonzero(values == values)
    values, weights = values[places - start], weights[places - start]
    if position >= start:  # clipping has held a large jump back, and blurred its place
        later = int(np.searchsorted(places, position))
        masses, sums = (
            np.cumsum(own[::-1])[::-1] for own in (weights, weights * (values - before))
        )
        if abs(sums[later] / masses[later]) > watch["reach"] * (
            before**0.5 if watch["counts"] else 1
        ):
            later += int(np.argmax((sums * sums / masses)[later:]))
        position, time, n_after = int(places[later]), None, len(places) - later
        after = before + sums[later] / masses[later]
    levels = np.where(np.arange(len(places)) < later, before, after)
    variances = notes.sigma**2 * ((levels + 0.5 / weights) / weights if watch["counts"] else 1)
    squares = np.minimum(np.abs(values - levels) / np.sqrt(variances), 1e9) ** 2
    fits = squares.max() <= (CLIP + 1) ** 2 and squares.mean() <= 1 + 5 / math.sqrt(len(squares))
    unit = notes.unit * (max(before, after) / math.exp(watch["base"]) if watch["counts"] else 1)
    error = math.sqrt(unit * (1 / weight + 1 / (all_weight - weight)))
    change = Change(position, float(before), float(after - before), error, time)
    return change, n_after, bool(fits and count >= FEWEST)


def _plain_step(state: State) -> tuple[Change | None, bool]:
    """A step in regular noise, if there is one; and whether it is too early to tell."""
    if not (state.notes.regular and state.watch["gain"]):
        return None, False
    change, n_after, fits = _recent_step(state)
    return change if fits and n_after >= FEWEST else None, n_after < FEWEST


def _is_large(change: Change, least: MinJump | None) -> bool | None:
    """None while its error leaves that open."""
    if least is None:
        return True
    needed = least.size * abs(change.before) if least.relative else least.size
    excess = abs(change.jump) - needed
    return None if abs(excess) < 2 * change.error and change.error > needed / 20 else excess >= 0


def _relearn(state: State, settings: Settings, history: History, anew: bool) -> None:
    """Learn the noise. The sums are taken again, if that can matter."""
    n, was_regular, threshold = state.n, state.notes.regular, float(state.watch["threshold"])
    learn(state, history, settings.evidence)
    if not ((regular := state.notes.regular) or state.notes.suspects):
        state.note(suspects=unexplained(history, (n + state.notes.first) // 2, threshold / 2))
    oldest = max(state.oldest(state.size if regular else PATIENCE), int(history.places[0]))
    if anew or history.has_faded or not (was_regular and regular and state.notes.start < oldest):
        _restart(state, max(state.notes.start, oldest))


def _until_review(state: State) -> int:
    """The points to wait. A stream that has lasted longer is likelier to stay as it is."""
    longest = LONGEST if state.notes.regular and not len(state.profiles) else state.size // 2
    return int(min((state.n - state.notes.first) * (GROWTH - 1), longest)) + 1


def _review(state: State, settings: Settings) -> None:
    """Learn the seasons and the noise, and say when to do so again."""
    n, history, was_regular = state.n, settings.history(state, state.size), state.notes.regular
    if history.n < LEAST or (changed := learn_seasons(state, settings.plan, history)) is None:
        pause = max(LEAST - history.n, (n - int(history.places[0])) // 16, 1)
        state.note(review=n + pause, regular=False, suspects=())
        state.watch["threshold"] = np.inf
        return
    if changed or not (was_regular or history.n <= RECENT):
        history = settings.history(state, state.size if was_regular else RECENT)
    _relearn(state, settings, history, changed)
    state.note(review=n + _until_review(state))


def _odd_steps(state: State, settings: Settings) -> list[Change]:
    """Those that stand out and have lasted. One that may yet do so remains a suspect."""
    n, notes = state.n, state.notes
    if (history := settings.history(state)).n < LEAST:  # as after a long gap
        state.note(suspects=(), review=n)
        return []
    sure, waiting = judge(history, notes.last, notes.suspects[0], settings.evidence)
    found = {*history.places[history.edges[1:-1]].tolist(), *(own.position for own in sure)}
    changes = sorted(found.union(own for own in notes.changes if own < history.places[0]))
    history.edges = np.unique([0, *history.places.searchsorted(changes), history.n])
    suspects = tuple(own for own in waiting if n - own < PATIENCE)
    in_vain = 0 if sure else notes.in_vain + 1
    state.note(changes=tuple(changes[-MOST_CHANGES:]), suspects=suspects, in_vain=in_vain)
    learn(state, history, settings.evidence)
    # In regular noise, the gain may be a plain step once a spike beside it has passed.
    stays = state.notes.regular and not sure and n - notes.suspects[-1] < 2 * AROUND
    _restart(state, notes.start if stays else max(notes.start, notes.suspects[-1], *changes[-1:]))
    return sure


def _is_young(state: State) -> bool:
    """Whether there is a suspect that it is too early to judge."""
    return bool(state.notes.suspects) and state.n - state.notes.suspects[-1] < LASTING


def _steps(state: State, settings: Settings, step: Change | None) -> list[Change]:
    """A plain step stands if the noise is regular beside it. Any other gain makes a suspect."""
    notes, suspect = state.notes, int(state.watch["best"]["position"])
    if step:
        history, suspect = settings.history(state), step.position
        history.edges = np.union1d(history.edges, [history.row(suspect)])
        if history.n < LEAST or regular_noise(history, settings.evidence):
            return [step]
        learn(state, history, settings.evidence)
    if state.watch["gain"] and not (notes.suspects and state.n - notes.suspects[-1] <= LASTING):
        state.note(suspects=(*notes.suspects[:1], suspect))
    return _odd_steps(state, settings) if state.notes.suspects and not _is_young(state) else []


def _accept(state: State, change: Change) -> None:
    """Go on from a change."""
    notes, position = state.notes, change.position
    changes = sorted({*notes.changes, position})[-MOST_CHANGES:]
    suspects = tuple(own for own in notes.suspects if own > position + FEWEST)
    state.note(last=position, changes=tuple(changes), suspects=suspects)
    if notes.start < position:
        _restart(state, position)


def _schedule(state: State, is_fresh: bool) -> None:
    """Say when the kernel is to stop next. While a suspect is young, no gain stops it."""
    watch, n, notes = state.watch, state.n, state.notes
    watch["quiet"], watch["due"] = n, notes.review
    if notes.suspects:
        age = n - notes.suspects[-1]
        pause = LASTING - age if age < LASTING else 1 if is_fresh else age
        watch["due"] = min(n + pause, notes.review)
        watch["quiet"] = n + (pause if age < LASTING else FEWEST)
    if watch["gain"] and not _is_young(state):
        watch["quiet"] = n + min(n - int(watch["best"]["position"]), PATIENCE) // 4 + 1


def decide(state: State, settings: Settings) -> list[Change]:
    """The changes to raise alarms for. The watch is left ready to go on."""
    watch, n, alarms = state.watch, state.n, list[Change]()
    if state.notes.first < 0:
        state.note(first=n - 1, start=n - 1, last=n - 1, searched=n - 1)
    step, too_early = _plain_step(state)
    # A review would take the first points of a step for spikes, and the noise for odd.
    may_wait = n < state.notes.review + AROUND
    if too_early and may_wait:
        return []
    for change in _steps(state, settings, step):
        if (large := _is_large(change, settings.min_jump)) is None:
            state.note(suspects=() if change is step else (change.position,))
            break
        alarms += [change] * large
        _accept(state, change)
    is_due = n >= state.notes.review or watch["loudness"] < watch["least_loudness"]
    suspects = state.notes.suspects
    if is_due and not (_is_young(state) and may_wait):
        _review(state, settings)
    _schedule(state, is_fresh=suspects != state.notes.suspects)
    return alarms
