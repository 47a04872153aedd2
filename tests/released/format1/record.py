"""The inputs of the state files beside this one. Run under format 1, it writes them."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

import fastcombss as fc
from fastcombss._cli import command

HERE = Path(__file__).parent
X = np.arange(400)
HOURS = np.datetime64("2025-01-01T00:00") + X.astype("m8[h]")
LOAD = np.random.default_rng(0).normal(10 * np.sin(X * np.pi / 12) + 5 * (X // 150), 0.5).round(2)
LINES = ["time,load\n", *(f"{at},{load}\n" for at, load in zip(HOURS, LOAD, strict=True))]
FOLLOW = "--follow", "--period", "1D", "--format", "json", "--fail-on", "up"


def window(start):
    """Prometheus' answer for 200 minutes from this second, with a rise at the 6,000th."""
    seconds = range(start, start + 12_000, 60)
    samples = [[1735689600 + t, str(1 + 4 * (t >= 6000))] for t in seconds]
    return json.dumps([{"metric": {"job": "a"}, "values": samples}])


if __name__ == "__main__":
    (monitor := fc.Monitor(period="1D")).update(LOAD[:220], HOURS[:220])
    monitor.save(HERE / "monitor")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "log")).write_text("".join(LINES[:221]))
        command.main([str(file), *FOLLOW, "--state", str(HERE / "follow")])
        file.write_text(window(0))
        sys.exit(command.main([str(file), "--state", str(HERE / "reported")]))
