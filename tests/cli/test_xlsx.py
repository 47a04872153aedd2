"""Excel workbooks."""

import io
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

from tests.cli.samples import DAYS, ISO, LOAD, assert_rises, saved, text

ROWS = [["day", "load"], *map(list, zip(DAYS.to_pydatetime(), LOAD.tolist(), strict=True))]


def workbook(active=0, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.active = active
    return saved(book, "save")


def rewritten(content, old, new):
    """With a change to the XML of its parts."""
    source = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def test_a_sheet_gives_what_text_gives(cli):
    content = workbook(data=ROWS)
    assert cli(content) == cli(text(day=ISO, load=LOAD))
    assert cli(rewritten(content, b'ref="A1:B61"', b'ref="A1:B9"')) == cli(content)


def test_a_sheet_may_have_a_title_a_margin_and_failed_formulas(as_json):
    rows = [["Load, 2025"], [], ROWS[0], *ROWS[:1:-1], [ISO[0], "#DIV/0!"]]
    found, err = as_json(workbook(data=[[None, *row] for row in rows]))
    assert_rises(found, ISO[35])
    assert (found["n_missing"], "newest row" in err) == (1, True)


def test_a_merged_key_holds_for_all_its_rows(as_json):
    frame = pd.DataFrame({"load": [*LOAD, *LOAD]}, pd.MultiIndex.from_product([["a", "b"], DAYS]))
    content = saved(frame.rename_axis(["host", "day"]), "to_excel")
    first, second = as_json(content, "--by", "host")[0]["groups"]
    assert_rises(first, ISO[35])
    assert_rises(second, ISO[35])


def test_numbers_in_a_sheet_have_no_doubtful_mark(as_json):
    found = as_json(workbook(data=[["y"], *[[1.125]] * 6, *[[980]] * 6]))[0]
    assert found["means"] == [1.125, 980]


def test_the_sheet_that_shows_is_read_if_it_has_a_table(as_json):
    sheets = {"about": [["Version", 3]], "old": ROWS[:30], "new": ROWS}
    found, err = as_json(workbook(2, **sheets))
    assert_rises(found)
    assert "sheet 'new' is read" in err
    assert "sheet 'old' is read" in as_json(workbook(0, **sheets))[1]


def test_errors_name_the_cause(cli, monkeypatch):
    content = workbook(data=ROWS)
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("a.csv", "1\n")
    for damaged, message in (
        (workbook(data=[*ROWS, ["Total", 5]]), "line 62, the last, looks like a total"),
        (workbook(data=[[*row, "=B2*2"] for row in ROWS]), "have no saved values"),
        (workbook(data=[]), "empty"),
        (content[:-50], "damaged"),
        (rewritten(content, b"</sheetData>", b""), "damaged"),
        (archive.getvalue(), "no .xlsx workbook"),
    ):
        status, _, err = cli(damaged)
        assert (status, message in err) == (1, True), err
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "[excel]" in cli(content)[2]


@pytest.mark.parametrize("limit", ["unpacks to more", "more than Excel's"])
def test_a_workbook_has_limits(cli, monkeypatch, limit):
    monkeypatch.setattr("fastcombss._cli.formats.limits.SMALL", 10**6)
    monkeypatch.setattr("fastcombss._cli.formats.xlsx.MOST_ROWS", 2000)
    more = b"<row/>" * 10**6 if "unpacks" in limit else b'<row r="99999999999"/>'
    assert limit in cli(rewritten(workbook(data=ROWS), b"</sheetData>", more + b"</sheetData>"))[2]
