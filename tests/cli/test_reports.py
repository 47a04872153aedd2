"""``--format markdown`` and ``--format html``."""

import html.parser
import re

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from benchmarks.model_signals import regular
from fastcombss._cli.report.wording import amounts

NAMES = [
    "a|b",
    "<script>x()</script>",
    "@name #12",
    "`c` ``d``",
    "e\\|f\\",
    "[g](h) *i* &lt;",
    '"><j',
]


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append((self.tags[-1] if self.tags else "", data))

    def inside(self, tag):
        return [text for own, text in self.texts if own == tag and text.strip()]


def rendered(markdown):
    return Page(MarkdownIt().enable("table").render(markdown))


def history(rng, names, starts, factors, builds=30):
    steps = np.where(np.arange(builds)[:, None] >= starts, factors, 1)
    commits = pd.Index([f"<c{k}>|@" for k in range(builds)], name="commit")
    return pd.DataFrame(rng.lognormal(0, 0.005, steps.shape) * steps, commits, names).to_csv()


@pytest.mark.parametrize("flags", [[], ["--gate"]])
def test_names_stay_text(cli, rng, flags):
    text = history(rng, NAMES, 8 + 3 * np.arange(7), 2)
    comment = rendered(cli(text, "--format=markdown", *flags)[1])
    assert {*NAMES, "<c8>|@", "<c7>|@..<c8>|@"} <= set(comment.inside("code"))
    assert comment.tags.count("td") == 6 * comment.tags.count("tr") - 6 == 6 * len(NAMES)
    assert not {"script", "a", "em"} & set(comment.tags)
    page = Page(cli(text, "--format=html", *flags)[1])
    assert set(page.inside("a")) == set(page.inside("figcaption")) == set(NAMES)
    assert (page.tags.count("svg"), {"script", "link", "img", "j"} & set(page.tags)) == (7, set())
    links = [own for name, own in page.attributes if name in ("href", "src")]
    assert sorted(links) == sorted(f"#{own}" for name, own in page.attributes if name == "id")


def test_regressions_come_first_by_commit_and_then_improvements_and_pending(cli, rng):
    names = ["pending_ms", "faster_ms", "old_ms", "small_ms", "large_ms", *"uvwxyz"]
    text = history(rng, names, [29, 25, 10, 20, 20, *[0] * 6], [2, 0.5, 3, 1.2, 1.5, *[1] * 6])
    status, out, _ = cli(text, "--gate", "--format=markdown")
    comment = rendered(out)
    assert (status, comment.inside("h3")) == (3, ["Regressions", "Improvements", "Pending"])
    assert [own for own in comment.inside("code") if ".." not in own] == [
        *("<c20>|@", "large_ms", "small_ms", "<c10>|@", "old_ms"),
        *("<c25>|@", "faster_ms", "<c29>|@", "pending_ms"),
    ]
    assert re.search(r"`faster_ms` \| \*\*-(49|50)\.\d%\*\* \| [\d,]+ µs \| \d+ µs", out)


def test_a_comment_fits_and_counts_what_does_not(cli, rng):
    names = [f"{k} " + "é" * 400 for k in range(200)]
    text = history(rng, names, 8 + np.arange(200) % 8, np.tile([2, 2, 2, 0.5], 50), 20)
    out = cli(text, "--gate", "--format=markdown")[1]
    more = sum(map(int, re.findall(r"(\d+) more do not fit", out)))
    assert 50_000 < len(out.encode()) < 65_000
    assert (out.count("%**") + more, out.count("**-")) == (200, 0)


@pytest.mark.parametrize("kind", ["linear", "slope", "normal", "poisson", "channels"])
def test_any_model_has_a_report(cli, as_json, kind):
    y = regular(kind, 600, 200, size=3.0).reshape(600, -1)[:, :2]
    flags = ["--model", kind] if kind != "channels" else ["--column=0", "--column=1"]
    positions = set(map(str, as_json(y, *flags)[0]["changepoints"]))
    assert positions
    assert positions <= set(rendered(cli(y, *flags, "--format=markdown")[1]).inside("code"))
    page = Page(cli(y, *flags, "--format=html")[1])
    assert positions <= set(page.inside("td"))
    paths = [own for name, own in page.attributes if name == "d"]
    assert len(paths) >= 3
    assert not re.search("nan|inf", "".join(paths))


def test_no_change_is_a_report_too(cli):
    assert cli(np.ones(20), "--format=markdown")[:2] == (0, "## No regression in 1 series\n")
    assert Page(cli(np.ones(20), "--format=html")[1]).inside("h1") == ["No regression in 1 series"]


def test_a_report_keeps_the_state_and_the_status(cli, tmp_path):
    flags = ["--format=markdown", "--fail-on=up", f"--state={tmp_path / 'state'}"]
    first, second = (cli(np.repeat([1.0, 2.0], 9), *flags) for _ in range(2))
    assert (first[0], "+100%" in first[1], second[0], "+100%" in second[1]) == (3, True, 0, False)
    assert "reported before: 1 change" in second[1]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((0.00123, 0.0015, "seconds"), ["1.23 ms", "1.50 ms"]),
        ((1500.0, 2e6, "", "time (ns)"), ["1.50 µs", "2,000 µs"]),
        ((2.5e9, 3e9, "bytes"), ["2.50 GB", "3.00 GB"]),
        ((0.002, 0.003, "", "ops_per_s"), ["0.00200", "0.00300"]),
        ((0.002, 0.003, "", "items"), ["0.00200", "0.00300"]),
        ((10000.01, 10000.02), ["10000.010", "10000.020"]),
        ((0.0, 7.0, "rows"), ["0 rows", "7 rows"]),
    ],
)
def test_amounts_are_readable(given, expected):
    assert amounts(*given) == expected
