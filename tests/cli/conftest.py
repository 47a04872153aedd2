import json

import numpy as np
import pytest

from fastcombss._cli import command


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
