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


def xlsxwriter_book(fill):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        fill(book, book.add_worksheet())
    return file.getvalue()


def with_formulas(value):
    """Days, loads, and a column of formulas whose saved values are ``value(row)``."""

    def fill(_, sheet):
        sheet.write_row(0, 0, ["day", "load", "same"])
        for k in range(60):
            sheet.write_row(k + 1, 0, [ISO[k], LOAD[k]])
            sheet.write_formula(k + 1, 2, f"=B{k + 2}", None, value(k))

    return xlsxwriter_book(fill)


def test_the_zeros_that_stand_for_formulas_are_not_fitted(cli, as_json):
    for flags in ([], ["--column", "same"]):
        status, _, err = cli(with_formulas(lambda k: 0), *flags)
        assert (status, "from line 2 have no saved values" in err) == (1, True)
    assert_rises(as_json(with_formulas(lambda k: 0), "--column", "load")[0])
    saved_values = with_formulas(lambda k: 10 * (k >= 35))
    assert as_json(saved_values, "--column", "same")[0]["means"] == [0, 10]
    true_zeros = rewritten(with_formulas(lambda k: 0), b' fullCalcOnLoad="1"', b"")
    assert as_json(true_zeros, "--column", "same")[0]["means"] == [0]


def test_late_formulas_need_values_too(cli):
    rows = [["step", "load"], *([k, 1.5 if k < 1100 else "=1+1"] for k in range(1200))]
    status, _, err = cli(workbook(data=rows))
    assert (status, "from line 1102 have no saved values" in err) == (1, True)


@pytest.mark.parametrize("first", [0, 1])
def test_a_formula_may_give_an_empty_string(as_json, first):
    rows = [row[first:] for row in [*ROWS[:5], [ROWS[5][0], "=A1"], *ROWS[6:]]]
    content = rewritten(workbook(data=rows), b"><f>A1</f>", b' t="str"><f>A1</f>')
    found = as_json(content)[0]
    assert_rises(found)
    assert found["n_missing"] == 1


def test_a_key_may_be_merged_over_two_columns(as_json):
    def fill(_, sheet):
        sheet.write_row(0, 0, ["host", None, "day", "load"])
        for first, host in ((1, "a"), (61, "b")):
            sheet.merge_range(first, 0, first + 59, 1, host)
            sheet.write_column(first, 2, ISO)
            sheet.write_column(first, 3, LOAD)

    first, second = as_json(xlsxwriter_book(fill), "--by", "host")[0]["groups"]
    assert_rises(first, ISO[35])
    assert_rises(second, ISO[35])


@pytest.mark.parametrize("number", [31, 55, 57, 58])
def test_the_built_in_dates_of_east_asia(as_json, number):
    def fill(book, sheet):
        sheet.write_column(0, 0, DAYS.to_pydatetime(), book.add_format({"num_format": number}))
        sheet.write_column(0, 1, LOAD)

    assert_rises(as_json(xlsxwriter_book(fill))[0], ISO[35])


@pytest.mark.parametrize("form", ["mm:ss.0", "mm:ss.000", 47])
def test_minutes_and_seconds_are_durations_unless_they_hide_a_date(as_json, form):
    def fill(book, sheet):
        sheet.write_row(0, 0, ["at", "lap"])
        sheet.write_column(1, 0, DAYS.to_pydatetime(), book.add_format({"num_format": form}))
        sheet.write_column(1, 1, LOAD / 86_400, book.add_format({"num_format": form}))

    assert_rises(as_json(xlsxwriter_book(fill))[0], f"{ISO[35]} 00:00:00")


@pytest.mark.parametrize("place", [(0, 4), (7, 3), (7, 5), (20, 0), (70, 6)], ids=str)
@pytest.mark.parametrize("note", ["ask Kim", 12.5])
def test_a_note_beside_the_table_is_skipped(as_json, place, note):
    rows = [[None, *row, *[None] * 4] for row in ROWS] + [[None] * 7 for _ in range(10)]
    rows[place[0]][place[1]] = note
    found, err = as_json(workbook(data=rows))
    assert_rises(found, ISO[35])
    assert "beside the table" in err


def test_strict_open_xml(as_json):
    content = workbook(data=ROWS)
    for kind, end in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships")):
        usual = b"schemas.openxmlformats.org/%s/2006/%s" % (kind, end)
        content = rewritten(content, usual, b"purl.oclc.org/ooxml/%s/%s" % (kind, end))
    content = rewritten(content, b"<workbook ", b'<workbook conformance="strict" ')
    assert_rises(as_json(content)[0], ISO[35])


def test_booleans_are_a_signal_or_a_key_and_hide_no_other(as_json):
    flags = ["high", *(LOAD > 15).tolist()]
    alone = workbook(data=[[row[0], flag] for row, flag in zip(ROWS, flags, strict=True)])
    beside = workbook(data=[[*row, flag] for row, flag in zip(ROWS, flags, strict=True)])
    assert as_json(alone)[0]["means"] == as_json(beside, "--column", "high")[0]["means"] == [0, 1]
    assert_rises(as_json(beside)[0])
    groups = as_json(beside, "--column", "load", "--by", "high")[0]["groups"]
    assert [group["key"]["high"] for group in groups] == ["False", "True"]
