import json

import numpy as np
import pytest

from fastcombss._cli import command
from fastcombss._cli.follow import tail


@pytest.fixture
def cli(tmp_path, capsys):
    """Run the command on a file with some content. Gives the status, the output and the errors."""

    def call(content, *flags, name="signal.csv"):
        file = tmp_path / name
        if isinstance(content, np.ndarray):
            np.save(file := tmp_path / "signal.npy", content)
        else:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        return command.main([str(file), *flags]), *capsys.readouterr()

    return call


@pytest.fixture
def as_json(cli):
    """The same for a run that must succeed. Gives the object, and the notes."""

    def call(content, *flags):
        status, out, err = cli(content, "--format", "json", *flags)
        assert status == 0, err
        return json.loads(out), err

    return call


@pytest.fixture
def follow(tmp_path, capsys, monkeypatch):
    """Follow a file. Each time that the command waits, a step is taken; last comes Ctrl-C."""

    def call(steps, *flags, by=("--by", "host")):
        steps = iter(steps)

        def interrupt():
            raise KeyboardInterrupt

        monkeypatch.setattr(tail.time, "sleep", lambda _: next(steps, interrupt)())
        status = command.main([str(tmp_path / "log"), "--follow", *by, *flags])
        return status, *capsys.readouterr()

    return call
