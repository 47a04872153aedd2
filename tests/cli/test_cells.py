"""Delimiters, quotes, keys, and numbers as spreadsheets show them."""

import sys

import numpy as np
import pytest

from tests.cli.samples import DAYS, ISO, LOAD, assert_rises, text


@pytest.mark.parametrize("rows", [[7], [0], range(0, 60, 2), range(60)], ids=str)
@pytest.mark.parametrize("note", ["retry;3;ok", "a|3|4|5", "x\t3", "1;2;3;4;5"])
def test_a_note_does_not_choose_the_delimiter(as_json, rows, note):
    notes = [note if k in rows else "ok" for k in range(60)]
    assert_rises(as_json(text(day=ISO, load=LOAD, note=notes))[0], ISO[35])
    assert_rises(as_json(text(note=notes, day=ISO, load=LOAD))[0], ISO[35])
    assert_rises(as_json(text(day=ISO, load=LOAD, note=notes).partition("\n")[2])[0], ISO[35])


def test_a_comma_in_a_note_does_not_split_spaced_cells(as_json):
    notes = ["a,3" if k == 7 else "ok" for k in range(60)]
    assert_rises(as_json(text(delimiter=" ", day=ISO, load=LOAD, note=notes))[0], ISO[35])


@pytest.mark.parametrize("load", [LOAD, (LOAD * 100).astype(int)])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y-%m-%d %H:%M"])
def test_a_number_after_a_date_is_no_time_of_day(as_json, spelling, load):
    lines = [f"{day} {value}" for day, value in zip(DAYS.strftime(spelling), load, strict=True)]
    assert as_json("\n".join(lines))[0]["changepoints"] == [35]


@pytest.mark.parametrize(
    ("delimiter", "flag"), [(":", ":"), ("\t", "tab"), ("\t", r"\t"), (" ", "space"), ("§", "§")]
)
def test_the_delimiter_can_be_given(as_json, delimiter, flag):
    content = text("newest first", delimiter, note=["a;1;2"] * 60, day=ISO, load=LOAD)
    assert_rises(as_json(content, "--delimiter", flag)[0], ISO[35])


@pytest.mark.parametrize("flag", ["", "::", "a", '"'])
def test_a_bad_delimiter_is_a_bad_flag(cli, capsys, flag):
    with pytest.raises(SystemExit, match="2"):
        cli("1\n", "--delimiter", flag)
    assert "give one character" in capsys.readouterr().err


@pytest.mark.parametrize(
    "note", ["one\ntwo, and\nthree", "a, b\n\n# c, 3, d", 'said\n"no", 1,2\n', "x\n1,2,3,4"]
)
@pytest.mark.parametrize("copies", [1, 20])
def test_a_quoted_note_may_have_lines_and_commas(as_json, note, copies):
    days, load = np.datetime64("2025-01-01") + np.arange(60 * copies), np.repeat(LOAD, copies)
    found = as_json(text(day=days, load=load, note=[note] * len(days)), "--n-changes", "1")[0]
    assert (found["changepoints"], found["n"]) == ([35 * copies], len(days))


def test_stray_quotes_swallow_no_rows(cli):
    lines = text(day=ISO, load=LOAD, note=["ok"] * 60).splitlines()
    lines[5], lines[9] = lines[5].replace("ok", '"ok'), lines[9].replace("ok", '6"')
    status, _, err = cli("\n".join(lines))
    assert (status, "line 6: a quoted cell swallows" in err) == (1, True)


@pytest.mark.parametrize(
    "keys", [("#ops", "#dev"), ("#ops", "dev"), ("#1", "#2"), ("#FF00AA", "x")]
)
@pytest.mark.parametrize("header", ["key,day,load\n", "#key,day,load\n", "# a, 1, 2\n#b\n"])
def test_keys_may_begin_with_a_hash(as_json, keys, header):
    rows = text(key=np.repeat(keys, 60), day=ISO * 2, load=[*LOAD, *LOAD]).partition("\n")[2]
    content = header + rows + "# the end,2025-01-01,5\n"
    groups = as_json(content, "--by", "key" if "key" in header else "0")[0]["groups"]
    assert [own["key"].popitem()[1] for own in groups] == sorted(keys)
    for group in groups:
        assert_rises(group, ISO[35])


def test_labels_may_begin_with_a_hash_and_a_dated_row_may_be_commented_out(as_json):
    assert_rises(as_json(text(build=[f"#{k}" for k in range(60)], load=LOAD))[0], "#35")
    assert_rises(as_json(text(day=ISO, load=LOAD) + "#2025-03-02,99\n")[0])


@pytest.mark.parametrize("key", ["Città", "Å", "web\xa01", "東京"])
@pytest.mark.parametrize("delimiter", [" ", ","])
def test_no_byte_of_a_key_is_a_space(as_json, key, delimiter):
    content = text(delimiter=delimiter, key=[key] * 60, day=ISO, load=LOAD)
    (group,) = as_json(content, "--by", "key")[0]["groups"]
    assert group["key"] == {"key": key.replace("\xa0", " ")}
    assert_rises(group)


def test_a_stray_byte_splits_no_key(as_json):
    content = text(key=["Zoë"] * 60, day=ISO, load=LOAD).encode()
    (group,) = as_json(content.replace("ë".encode(), b"\xeb", 1), "--by", "key")[0]["groups"]
    assert group["key"] == {"key": "Zoë"}


def test_keys_that_look_alike_are_one(as_json):
    keys = ["Zoë 1", "Zoe\u0308\xa01", "\xa0Zoë\u202f1 "] * 20
    content = text(**{"the\xa0key": keys}, day=ISO, load=LOAD)
    (group,) = as_json(content, "--by", "the key")[0]["groups"]
    assert_rises(group)


@pytest.mark.parametrize(
    "form", ["${}", "$ {} ", "{}%", "{} %", "€{}", "{}\xa0€", "US${}", "{} USD", "+£{}", "₹{}"]
)
def test_money_and_percentages_are_numbers(cli, as_json, form):
    cells = [form.format(value) for value in LOAD]
    european = [cell.replace(".", ",") for cell in cells]
    assert_rises(as_json(text(day=ISO, load=cells))[0], ISO[35])
    assert_rises(as_json(text(delimiter=";", day=ISO, load=european))[0], ISO[35])
    assert_rises(as_json(text(load=cells))[0])
    status, _, err = cli(text(day=ISO, load=cells, other=LOAD[::-1]))
    assert (status, "one of 'load', 'other'" in err) == (1, True)


@pytest.mark.parametrize(
    "form", ["({:,.2f})", "(${:,.2f})", "$({:,.2f})", "-${:,.2f}", "$-{:,.2f}"]
)
def test_accounts_have_their_own_negative_numbers(as_json, form):
    values = ((LOAD - 15) * 1000).round()
    cells = [form.format(-value) if value < 0 else f"${value:,.2f}" for value in values]
    means = as_json(text(day=ISO, load=["$ -", *cells[1:]]), "--n-changes", "1", "--no-robust")[0]
    assert means["means"] == pytest.approx([values[1:35].sum() / 35, values[35:].mean()])


def test_another_unit_is_read_only_where_the_column_is_named(as_json):
    content = text(day=ISO, load=[f"{value} ms" for value in LOAD], other=LOAD[::-1])
    assert_rises(as_json(content, "--column", "load")[0])
    assert "as 'load' holds more than plain numbers" in as_json(content)[1]


@pytest.mark.parametrize(
    ("usual", "odd"), [("${}", "€5"), ("{}%", "0.1"), ("{}", "5k"), ("{}s", "5ms")]
)
def test_units_are_not_mixed(cli, usual, odd):
    cells = [odd if k == 40 else usual.format(value) for k, value in enumerate(LOAD)]
    status, _, err = cli(text(day=ISO, load=cells), "--column", "load")
    assert (status, f"line 42: {odd!r} is not in the unit" in err) == (1, True)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#VALUE!", "#NAME?", "#¡DIV/0!", "#NV", "Err:502"])
@pytest.mark.parametrize("row", [0, 20])
def test_a_failed_formula_is_a_missing_value(as_json, cell, row):
    cells = [cell if k == row else value for k, value in enumerate(LOAD)]
    for content in (text(day=ISO, load=cells), text(load=cells, day=ISO), text(load=cells)):
        found, err = as_json(content)
        assert_rises(found)
        assert (found["n_missing"], cell in err) == (1, True)


@pytest.mark.parametrize("form", ["csv", "table", "json"])
def test_a_terminal_is_sent_no_escape(cli, monkeypatch, form):
    key = "\x1b[2J\x9b\u202e"
    content = text(**{f"k{key}": [key] * 60, "id": [f"{key}{k}x" for k in range(60)], key: LOAD})
    assert (key in cli(content, "--by", "0", "--format", form)[1]) == (form == "csv")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    status, out, err = cli(content, "--by", "0", "--format", form)
    assert (status, (out + err).replace("\n", "").isprintable()) == (0, True)


@pytest.mark.parametrize(
    "cell", ["1" * 100_000 + "x", "1." * 100_000, "1 " * 100_000 + "x"], ids=len
)
@pytest.mark.parametrize("row", [0, 1, 30])
def test_a_cell_has_a_limit(cli, cell, row):
    for columns in ({"day": ISO, "load": LOAD}, {"load": LOAD}):
        lines = text(**columns).splitlines()
        lines[row] = lines[row].rpartition(",")[0] + "," * (len(columns) - 1) + cell
        status, _, err = cli("\n".join(lines), "--delimiter", ",")
        assert status == 1
        assert f"line {row + 1} has a cell longer than the limit of 10,000" in err


def test_a_long_cell_that_is_not_used_does_no_harm(as_json):
    assert_rises(as_json(text(day=ISO, load=LOAD, note=["1" * 200_000 + "x", *"a" * 59]))[0])
