"""Run the manual's examples, and save each picture that follows one.

python -m benchmarks.pictures [--write]
"""

import contextlib
import doctest
import re
import shlex
import shutil
import tempfile
from typing import Any

import matplotlib.pyplot as plt

from fastcombss._cli import command

from .report import ROOT, parser_for, picture

EXAMPLE = re.compile(r"```(pycon|console)\n([^`]*)```\n(?:\n!\[.*\]\(.*images/(.*)\))?")


def _draw(page: str, write: bool) -> None:
    names: dict[str, Any] = {}
    for kind, code, image in EXAMPLE.findall(page):
        if kind == "pycon":
            for example in doctest.DocTestParser().get_examples(code):
                exec(example.source, names)
            if image and plt.get_fignums():  # otherwise another benchmark draws it
                plt.savefig(picture(image, write), dpi=100)
            plt.close("all")
        elif image:
            command.main(shlex.split(code.splitlines()[0].partition(";")[0])[2:])
            shutil.copy(image, picture(image, write))


def main() -> None:
    write = parser_for(__doc__).parse_args().write
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        text = page.read_text("utf-8")
        if any(image for *_, image in EXAMPLE.findall(text)):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                _draw(text, write)


if __name__ == "__main__":
    main()
