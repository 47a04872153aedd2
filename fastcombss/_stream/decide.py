"""What a monitor does when its kernel stops: learn, confirm, raise an alarm, or wait."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input.options import MinJump, Plan
from .._noise.spikes import CLIP
from .lesson import RECENT, Change, learn
from .state import State

#: Changes this close are the same one, and a second reading comes this many points after a first.
SAME = 5
#: In regular noise a step needs FEWEST points on each side. In any other, a level must be LASTING.
FEWEST, LASTING = 5, 25
#: A change that the default first finds this late is more likely a trick of the noise.
OLDEST = 1024
#: An excursion that is long over must have lasted this share of the time since.
STALE = 0.5
#: A gain that the default does not confirm is read again until it is this old.
PATIENCE = 200
#: The noise around a step is checked on this many points.
AROUND = 64


class Settings(NamedTuple):
    """What the caller has asked of a monitor."""

    plan: Plan  #: for the default's readings
    evidence: float  #: the threshold on twice the log-likelihood ratio
    min_jump: MinJump | None


def _restart(state: State, start: int) -> None:
    """Sum afresh from a position, at the level of the first points from there."""
    values, weights = state.net(max(start, state.oldest(state.size)))
    seen = np.flatnonzero(values == values)[:AROUND]
    if state.watch["counts"]:
        state.restart(
            start, float((values[seen] @ weights[seen] + 0.5) / (weights[seen].sum() or 1))
        )
    else:
        state.restart(start, float(np.median(values[seen])) if len(seen) else 0.0)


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
    squares = (values - levels) ** 2 / variances
    fits = squares.max() <= (CLIP + 1) ** 2 and squares.mean() <= 1 + 5 / math.sqrt(len(squares))
    unit = notes.unit * (max(before, after) / math.exp(watch["base"]) if watch["counts"] else 1)
    error = math.sqrt(unit * (1 / weight + 1 / (all_weight - weight)))
    change = Change(position, float(before), float(after - before), error, True, time)
    return change, n_after, bool(fits and count >= FEWEST)


def _plain_step(state: State) -> tuple[Change | None, bool]:
    """A step in regular noise, if there is one; and whether it is too early to tell."""
    if not (state.notes.regular and state.watch["gain"]):
        return None, False
    change, n_after, fits = _recent_step(state)
    return change if fits and n_after >= FEWEST else None, n_after < FEWEST


def _lasting(changes: list[Change], n: int) -> Iterator[tuple[Change, int]]:
    """Close changes as one, unless they lead back; and where the last of them is."""
    positions = np.array([change.position for change in changes])
    for rows in np.split(
        np.arange(len(changes)),
        1 + np.flatnonzero(np.diff(positions) >= np.maximum(LASTING, STALE * (n - positions[1:]))),
    ):
        jumps = np.array([changes[row].jump for row in rows])
        if len(rows) and abs(jump := jumps.sum()) > np.abs(jumps).max() / 2:
            main = changes[rows[np.argmax(jumps * jump)]]
            yield (
                main._replace(before=changes[rows[0]].before, jump=float(jump)),
                positions[rows[-1]],
            )


def _confirmed(state: State, changes: list[Change]) -> list[Change]:
    """The new changes that have lasted, and that two readings agree on. The others wait."""
    notes, n, sure, suspects = state.notes, state.n, [], []
    for change, end in _lasting([own for own in changes if own.position > notes.last + SAME], n):
        agreed = any(abs(change.position - other) <= SAME for other in notes.suspects)
        if change.position < n - OLDEST or not change.clear:
            continue
        if agreed and n - end >= LASTING:
            sure.append(change)
        else:
            suspects.append(change.position)
    state.note(suspects=tuple(suspects))
    return sure


def _is_large(change: Change, least: MinJump | None) -> bool | None:
    """None while its error leaves that open."""
    if least is None:
        return True
    needed = least.size * abs(change.before) if least.relative else least.size
    excess = abs(change.jump) - needed
    return None if abs(excess) < 2 * change.error and change.error > needed / 20 else excess >= 0


def _relearn(state: State, settings: Settings, whole: bool) -> list[Change]:
    """The default's changes. The sums are taken again with what it found, if that can matter."""

    def is_steady() -> bool:
        return state.notes.regular and not len(state.profiles)

    was_steady, changes = is_steady(), learn(state, settings.plan, settings.evidence, whole)
    oldest = state.oldest(state.size if state.notes.regular else RECENT)
    if not (was_steady and is_steady() and state.notes.start < oldest):
        _restart(state, max(state.notes.start, oldest))
    elif state.watch["gain"] <= state.watch["threshold"]:
        state.watch["gain"] = 0.0
    return changes


def _schedule(state: State, waits: bool) -> None:
    """Say when the kernel is to stop next. An old gain is let go, unless it ``waits``."""
    watch, n = state.watch, state.n
    age = n - int(watch["best"]["position"]) if watch["gain"] else 0
    if age > PATIENCE and not waits:
        _restart(state, n - age)
    watch["quiet"] = n + min(age, PATIENCE) // 4 + 2 if age else n
    ripe = [
        max(position + LASTING, n + SAME + (n - position) // 16)
        for position in state.notes.suspects
    ]
    watch["due"] = min([state.notes.review, *ripe])


def decide(state: State, settings: Settings) -> list[Change]:
    """The changes to raise alarms for. The watch is left ready to go on."""
    watch, n, alarms = state.watch, state.n, list[Change]()
    if state.notes.first < 0:
        state.note(first=n - 1, start=n - 1, last=n - 1)
    step, too_early = _plain_step(state)
    whole = n >= state.notes.review or watch["loudness"] < watch["least_loudness"]
    # The default would take so few points for spikes, and the noise for odd.
    if too_early and n < state.notes.review + AROUND:
        return []
    if whole or not step:
        changes = _relearn(state, settings, whole)
        step = _plain_step(state)[0]
    for change in [step] if step else _confirmed(state, changes):
        if (large := _is_large(change, settings.min_jump)) is None:
            state.note(suspects=() if step else (change.position,))
            break
        alarms += [change] * large
        state.note(last=change.position, suspects=state.notes.suspects * (not step))
        _restart(state, change.position)
    _schedule(state, waits=bool(step))
    return alarms
