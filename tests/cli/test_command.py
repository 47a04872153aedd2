import csv
import io
import json
import sys

import numpy as np
import pytest

import fastcombss as fc
from fastcombss._cli import command, output
from fastcombss._input.adapters import Column

VALUES = [1.25, 1.5, 1.0, 1.25, 1.5, 1.25, 9.5, 9.75, 9.25, 9.5, 9.75, 9.5]
ROWS = [f"2024-01-{day:02},{value}" for day, value in enumerate(VALUES, 1)]
CLEAN = "\n".join(["day,température", *ROWS, ""])
SINGLE = "\n".join(["y", *map(str, VALUES), ""])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def parsed(outcome):
    status, out, err = outcome
    assert status == 0, err
    return json.loads(out)


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": EUROPEAN,
    "excel hint": "sep=;\n" + EUROPEAN,
    "quoted commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "title": "Station 12, export of 2024\n\n" + CLEAN,
    "metadata": "Station,12\n# a comment\n" + CLEAN,
    "no header": "\n".join(ROWS),
    "blank rows": CLEAN.replace("\n2024-01-03", "\n\n,\n2024-01-03") + "\n,\n",
    "old line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "a row of units": CLEAN.replace("ture\n", "ture\n-,-\n"),
    "a name on two lines": CLEAN.replace("température", '"in\nkelvin"'),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them_give_the_clean_result(cli, form):
    found = parsed(cli(SAVED_AS[form], "--format", "json"))
    assert (found["changepoints"], found["labels"], found["n"]) == ([6], ["2024-01-07"], 12)
    assert found["means"] == fc.detect(VALUES).means.tolist()


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (SINGLE, [], (6, 6, 0)),
        (SINGLE[2:], [], (6, 6, 0)),
        (SINGLE.replace(".", ","), [], (6, 6, 0)),
        (SINGLE[2:].replace(".", ","), ["--decimal", "comma"], (6, 6, 0)),
        (SINGLE.replace("y\n", "y\nNA\n"), [], (7, 7, 1)),
        (SINGLE.replace("1.0", '""'), [], (6, 6, 1)),
        (SINGLE.replace("1.0", ""), ["--blank-lines", "missing"], (6, 6, 1)),
        (SINGLE.replace("1.0", ""), ["--blank-lines", "skip"], (5, 5, 0)),
        (CLEAN.replace("01,1.25", "01,"), [], (6, "2024-01-07", 1)),
        (CLEAN.replace("2024-01-", "19"), [], (6, 1907, 0)),
        (",0\n" + "".join(f"{k},{v}\n" for k, v in enumerate(VALUES)), [], (6, 6, 0)),
        ("a,b\n" + "".join(f"3,{v}\n" for v in VALUES), ["--column", "b"], (6, 6, 0)),
        ('""\n' + SINGLE[2:] + '""\n', [], (7, 7, 2)),
        ("t v\n" + "".join(f"{k} {200 + v}\n" for k, v in enumerate(VALUES, 1)), [], (6, 7, 0)),
        ("# a b\n" + "".join(f"3 {v}\n" for v in VALUES), ["--column", "b"], (6, 6, 0)),
        (
            "a,b\n,\n" + "".join(f"{v},3\n" for v in VALUES),
            ["--column", "a", "--blank-lines", "missing"],
            (7, 7, 1),
        ),
        (np.array(VALUES, ">f4"), [], (6, 6, 0)),
        (np.transpose([VALUES[::-1], VALUES]), ["--column", "1"], (6, 6, 0)),
    ],
)
def test_no_row_is_shifted(cli, content, flags, expected):
    found = parsed(cli(content, "--format", "json", *flags))
    assert (*found["changepoints"], *found["labels"], found["n_missing"]) == expected


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("", [], "empty"),
        ("only words\nhere\n", [], "no numbers"),
        (b"PK\x03\x04", [], "zip"),
        (bytes(range(256)), [], "binary"),
        ("a,b\n3,1\n2,5\n", [], "--column with one of 'a', 'b'"),
        (CLEAN, ["--column", "x"], "'day', 'température'"),
        (CLEAN.replace("9.25", "oops"), [], "line 10: 'oops'"),
        (CLEAN.replace("01,1.25", "01,oops"), [], "line 2"),
        (CLEAN.replace("9.25", "inf"), [], "line 10"),
        (CLEAN.replace("9.25", "9,25"), [], "line 10 has 3 cells"),
        (CLEAN + "Total,65\n", [], "line 14, the last, looks like a total"),
        (CLEAN + ",65\n", [], "looks like a total"),
        (CLEAN + "note,65\n", [], "line 14: 'note'"),
        ('t,v,note\n1,1,ok\n2,1,"oops\n3,1,ok\n4,9,ok\n', [], "line 3"),
        ("d\tv\n1\t980\n2\t1.020\n", [], "thousands"),
        ("<0.5\n1\n1\n", [], "line 1"),
        (SINGLE.replace("1.0", ""), [], "line 4 is blank"),
        (SINGLE.replace("1.0", "  "), [], "line 4 is blank"),
        (SINGLE.replace("y\n", "y\n#####\n"), [], "line 2"),
        (SINGLE.replace("y\n", "y\n-\n"), [], "line 2"),
        (SINGLE[2:].replace(".", ","), [], "--decimal"),
        ("t;y\n1;1.120\n2;963\n", [], "thousands"),
        ("t,y\n1,5 kg\n2,6 kg\n3,7 kg\n", [], "one of 't', 'y'"),
        (np.array([{}]), [], "never unpickled"),
        (np.zeros((5, 2)), [], "one of 0, 1"),
        (b"\x93NUMPY\x01", [], "damaged"),
        (CLEAN, ["--n-changes", "50"], "--n-changes 50 is impossible"),
        (CLEAN, ["--plot", "no/such/folder.png"], "No such file"),
    ],
)
def test_errors_are_one_line_that_names_the_cause(cli, content, flags, message):
    status, out, err = cli(content, *flags)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_skipped_lines_are_noted(cli):
    assert "1 line of text above the header 'y'" in cli("A title\n" + SINGLE)[2]
    assert "skipped 2 blank" in cli(SAVED_AS["blank rows"])[2]


def test_a_bad_flag_is_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(["--demo", "--penalty", "1", "--rule", "bic"])
    assert capsys.readouterr().err.count("\n") == 1


def test_csv_has_a_row_for_each_change_and_no_formula(cli):
    (row,) = csv.DictReader(io.StringIO(cli(CLEAN, "--format", "csv")[1]))
    assert (row["position"], row["label"]) == ("6", "2024-01-07")
    for text in ("=1+1", "+1", "-1", "@SUM(A1)", "\t=1"):
        labelled = fc.detect(Column(np.array(VALUES), np.array([text] * 12, object)))
        output.write_csv(labelled, out := io.StringIO())
        assert next(csv.DictReader(io.StringIO(out.getvalue())))["label"] == f"'{text}"


def test_standard_input_and_a_plot(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert command.main(["--plot", str(tmp_path / "out.png")]) == 0
    assert capsys.readouterr().out.startswith("1 change in 12 points of température")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_on_a_terminal_only(monkeypatch, capsys, terminal):
    monkeypatch.setattr(command, "PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert command.main(["--demo"]) == 0
    assert ("detecting" in capsys.readouterr().err) == terminal


def test_what_is_allowed_for_can_be_named_or_refused(cli, rng):
    hours = np.datetime64("2025-01-01T00") + np.arange(480)
    y = rng.normal(100 + 9 * np.sin(np.arange(480) * np.pi / 12) + 6 * (np.arange(480) >= 300))
    y[50] += 40
    text = "hour,load\n" + "".join(
        f"{hour}:00,{value:.3f}\n" for hour, value in zip(hours, y, strict=True)
    )

    def run(*flags):
        return parsed(cli(text, "--format", "json", *flags))

    for flags in ([], ["--period", "1D"], ["--period", "24", "--no-drift"], ["--period", "auto"]):
        found = run(*flags)
        assert (found["changepoints"], found["period"], found["outliers"]) == ([300], 24, [50])
    assert "allowed for: a season of 1 day, 1 spike" in cli(text)[1]
    assert run("--no-period", "--no-robust", "--no-drift")["allowed_for"] == []
    assert run("--min-jump", "10%")["changepoints"] == run("--min-jump", "7")["changepoints"] == []
    status, _, error = cli(text, "--period", "300")
    assert (status, "--no-period" in error) == (1, True)
