"""Every hint that the command prints can be followed on the command line."""

import re
import shlex
import string

import numpy as np
import pytest

from fastcombss._cli import flags
from fastcombss._cli.spelling import hint_in_flags, paragraph
from fastcombss._input.options import make_plan
from fastcombss._results import growth, hints, levels

#: The command has no index, and the other reading of the noise is in the words of another hint.
UNPRINTED = (hints.UNUSED_INDEX, hints.OTHER)
TEMPLATES = {
    name: text
    for module in (hints, growth, levels)
    for name, text in vars(module).items()
    if name.isupper() and isinstance(text, str) and text not in UNPRINTED
}
GIVEN = ["", "--drift", "--no-robust", "--rule bic", "--n-changes 2", "--min-probability 0.9"]


def advice(printed):
    """The flags that a hint offers, and those that it says to leave out."""
    offered, *unwanted = re.split("[Ll]eave out", printed)
    pattern = r"--[a-z-]+(?: (?:\d[\d.e+-]*\d|\d|slope|linear|normal|poisson|log|diff|auto|bic)\b)?"
    return re.findall(pattern, offered), re.findall(pattern, "".join(unwanted))


@pytest.mark.parametrize("name", TEMPLATES)
def test_every_hint_runs_as_printed_beside_any_flag(name):
    fields = [
        spec for _, field, spec, _ in string.Formatter().parse(TEMPLATES[name]) if field == ""
    ]
    hint = TEMPLATES[name].format(*(0.25 if spec else 360 for spec in fields))
    for given in GIVEN:
        printed = paragraph(hint_in_flags(hint, flags.parsed(["file", *given.split()])))
        assert not re.search(r"=|np\.|\w_\w|\(y\)|NaN|detect|-\n|--\S+\n\d", printed), printed
        offered, unwanted = advice(printed.replace("\n", " "))
        kept = [given] * (given not in unwanted)
        for flag in offered:
            make_plan(vars(flags.parsed(["file", *shlex.split(" ".join([*kept, flag]))])))


@pytest.mark.parametrize("kind", ["diff", "log"])
def test_the_hint_to_transform_leads_to_the_change(cli, as_json, rng, kind):
    x = np.arange(400)
    totals = np.cumsum(rng.poisson(20 + 15 * (x >= 250)))
    grown = np.exp(x / 60 + 0.6 * (x >= 250) + rng.normal(0, 0.05, 400))
    y = totals if kind == "diff" else grown
    assert f"--transform {kind}" in advice(cli(y)[1])[0]
    assert f"--transform {kind}" in "".join(as_json(y)[0]["hints"])
    assert 250 in as_json(y, "--transform", kind)[0]["changepoints"]


def test_differences_keep_to_their_group_and_logarithms_need_positive_values(cli, as_json):
    text = "g,y\n" + "".join(
        f"{g},{k * step}\n" for g, step in (("a", 2), ("b", 9)) for k in range(9)
    )
    groups = as_json(text, "--by=g", "--transform=diff")[0]["groups"]
    assert [(own["means"], own["n"]) for own in groups] == [([2], 9), ([9], 9)]
    assert "needs values above 0" in cli(text, "--by=g", "--transform=log")[2]


def test_the_names_of_groups_are_not_taken_for_python(cli):
    out = cli("g,y\n" + "b,1\n" * 3 + "f(model='a'),NA\n" * 3, "--by=g")[1]
    assert "Not fitted: g f(model='a')" in out


def test_the_hint_of_angles_leads_to_their_one_change(cli, as_json, rng):
    heading = rng.normal(40 * (np.arange(400) >= 250), 5) % 360
    assert "--wrap 360" in advice(cli(heading)[1].replace("\n", " "))[0]
    assert as_json(heading, "--wrap", "360")[0]["changepoints"] == [250]
