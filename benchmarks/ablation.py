"""The default's scores with each of its parts turned off."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from fastcombss._noise import loudness

from .report import markdown
from .scored import (
    NOISES,
    REAL,
    SEED,
    SETTINGS,
    default,
    hazards_right,
    mean_f1,
    real_cases,
    tcpd_scores,
    weak_f1,
)


def _gives(value: Any) -> Any:
    return lambda *_: value


#: Each part's name in the code, and what takes its place.
PARTS: dict[str, tuple[str, Any] | None] = {
    "nothing": None,
    "held readings": ("choose.new_readings", _gives(None)),
    "fill values": ("long.windows.find_fill", _gives(None)),
    "seasons": ("choose.find_seasons", _gives(())),
    "steps that mimic a season": ("seasons.periods._is_steps", _gives(False)),
    "crowded changes": ("choose.find_crowd", _gives(None)),
    "uneven noise": ("choose.find_loudness", _gives(loudness.EVEN)),
    "brief events": ("spikes.events", lambda found: found[:0]),
    "the wary fit": ("choose._believed", lambda _, bold, *rest: bold),
    "the test for Gaussian noise": ("credibility.is_gaussian", _gives(False)),
    "credibility": ("choose.CREDIBLE", np.inf),
    "leaning": ("credibility.leaning_of", _gives(0.0)),
    "the sound part": ("choose.sound_part", _gives(None)),
    "drift": ("choose._against_drift", lambda _, steps, *rest: (steps, -np.inf)),
    "ramps": ("choose.join_ramps", lambda _, fit, __: (fit["stop"].copy(), np.empty((0, 2), int))),
    "placing": ("choose.place", _gives(None)),
}
COLUMNS = [*REAL, "TCPD", "weak steps", "made kinds", "changes in a walk"]


def _scores(folder: Path) -> Iterator[float]:
    yield from (mean_f1(real_cases(folder, name)) for name in REAL)
    yield float(np.mean([f1 for f1, _ in tcpd_scores(folder).values()]))
    yield float(np.mean([weak_f1(noise, each)[0] for noise in NOISES for each in SETTINGS[:2]]))
    yield hazards_right(10)
    steps, noise = np.random.default_rng(SEED).standard_normal((2, 40, 2000))
    walks = np.cumsum(steps, axis=1) * np.geomspace(0.05, 5, 40)[:, None] + noise
    yield float(np.mean([len(default(y)) for y in walks]))


def table(folder: Path) -> str:
    """A row for each part. Scores that its absence moves by under 0.01 are left blank."""
    rows: list[list[str]] = []
    whole = list(_scores(folder))
    for name, part in PARTS.items():
        with mock.patch(f"fastcombss._noise.{part[0]}", part[1]) if part else nullcontext():
            own = list(_scores(folder)) if part else whole
        pairs = zip(own, whole, strict=True)
        rows.append(
            [name, *(f"{a:.2f}" if abs(a - b) >= 0.01 or not part else "" for a, b in pairs)]
        )
    return markdown(["turned off", *COLUMNS], rows)
