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


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search(b"```(pycon|console)", p.read_bytes())],
    ids=lambda p: p.name,
)
def test_examples_in_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    blocks = "".join(re.findall(r"```console\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    commands = re.findall(r"^\$ (.*)\n((?:[^$\n].*\n)*)", blocks, re.MULTILINE)
    assert outcome.attempted or commands
    assert not outcome.failed
    for command, expected in commands if os.name == "posix" else ():
        line = command.replace("fastcombss", f"'{sys.executable}' -m fastcombss")
        assert subprocess.run(line, shell=True, capture_output=True, text=True).stdout == expected


def test_examples_in_the_docstrings():
    outcomes = [
        doctest.testmod(importlib.import_module(name), extraglobs={"fc": fc}) for name in MODULES
    ]
    assert sum(outcome.attempted for outcome in outcomes) > 30
    assert not any(outcome.failed for outcome in outcomes)


def test_the_api_page_lists_every_public_name():
    names = [*fc.__all__, *fc.metrics.__all__, *fc.datasets.__all__, *fc.relaxation.__all__]
    for kind in (fc.Result, fc.Path, fc.Groups, fc.Combss, fc.OriginalOptions, fc.Monitor):
        names += [
            *(
                name
                for base in kind.__mro__
                if base.__module__.startswith("fastcombss")
                for name in [*vars(base), *inspect.get_annotations(base)]
            )
        ]
    names += inspect.signature(fc.detect_groups).parameters
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert not [name for name in names if name[0] != "_" and not re.search(rf"[`(]{name}\b", page)]


def test_the_reference_draws_on_every_public_name():
    page = (ROOT / "docs/reference.rst").read_text("utf-8")
    assert sorted(re.findall(r"\.\. auto\w+:: (?:fastcombss\.)?(\w+)", page)) == sorted(fc.__all__)


def test_every_picture_is_shown():
    shown = re.findall(r"images/(\w+\.png)", "".join(page.read_text("utf-8") for page in PAGES))
    assert sorted(shown) == sorted(file.name for file in (ROOT / "docs/images").glob("*.png"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower(), anchor
