"""Every example in the manual and in the docstrings runs, and prints what it says."""

import doctest
import importlib
import inspect
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import fastcombss as fc

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = ["fastcombss", *(info.name for info in pkgutil.walk_packages(fc.__path__, "fastcombss."))]
CONSOLE = [
    example
    for page in PAGES
    for block in re.findall(r"```console\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for example in re.findall(r"^\$ (.*)\n((?:[^$\n].*\n)*)", block, re.MULTILINE)
]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if b">>>" in p.read_bytes()], ids=lambda p: p.name
)
def test_examples_in_the_manual(page):
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


def test_examples_in_the_docstrings():
    outcomes = [
        doctest.testmod(importlib.import_module(name), extraglobs={"fc": fc}) for name in MODULES
    ]
    assert sum(outcome.attempted for outcome in outcomes) > 30
    assert not any(outcome.failed for outcome in outcomes)


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize(("command", "expected"), CONSOLE, ids=range(len(CONSOLE)))
def test_examples_of_the_command_line(command, expected):
    command = command.replace("fastcombss", f"'{sys.executable}' -m fastcombss")
    assert subprocess.run(command, shell=True, capture_output=True, text=True).stdout == expected


def test_the_api_page_lists_every_public_name():
    names = [*fc.__all__, *fc.metrics.__all__, *fc.datasets.__all__, *fc.relaxation.__all__]
    for kind in (fc.Result, fc.Path, fc.Combss, fc.OriginalOptions):
        names += [
            *(
                name
                for base in kind.__mro__
                if base.__module__.startswith("fastcombss")
                for name in [*vars(base), *inspect.get_annotations(base)]
            )
        ]
    names += inspect.signature(fc.detect).parameters
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert not [name for name in names if name[0] != "_" and not re.search(rf"[`(]{name}\b", page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower(), anchor
