"""An .xlsx archive, with its XML put as openpyxl needs it to read the cells as Excel shows them."""

import io
import re
import zipfile
from typing import Any

#: The value of a formula that nothing has worked out.
UNSAVED = "#UNSAVED!"
_STRICT = re.compile(
    rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/(main|relationships)"
)
_FORMULA = re.compile(
    rb"<(?P<ns>(?:\w+:)?)c(?P<tags>\s[^<>]*+|)>\s*+<(?P=ns)f\b(?:[^<>]*/>|[^<>]*+>[^<]*+</[^<>]*+>)"
    rb"\s*+(?:<(?P=ns)v\b[^<>]*+>(?P<value>[^<]*+)(?:</(?P=ns)v>)?)?\s*+(?=</)"
)
#: For built-in formats, others that openpyxl knows: the dates of East Asia, and durations.
_FORMATS = dict.fromkeys([*range(27, 37), *range(50, 59)], 22) | {45: 46, 47: 46}


def _styles(xml: bytes) -> bytes:
    def known(match: re.Match[bytes]) -> bytes:
        number = int(match[2])
        is_own = re.search(rb'numFmt [^<>]*numFmtId="%d"' % number, xml) if number < 59 else True
        return b"%s%d" % (match[1], number if is_own else _FORMATS.get(number, number))

    xml = re.sub(rb'(formatCode=")(mm?)(?=\\?:ss)', rb"\1[\2]", xml)
    return re.sub(rb'(\bxf [^<>]*numFmtId=")(\d+)', known, xml)


def _formulas(xml: bytes, recalculates: bool) -> bytes:
    """A workbook that asks to be worked out on opening may hold a 0 in place of each value."""

    def column(cell: re.Match[bytes]) -> bytes:
        return b"".join(re.findall(rb'\br="([A-Z]+)', cell["tags"]))

    worked_out = {column(own) for own in _FORMULA.finditer(xml) if (own["value"] or b"0") != b"0"}

    def marked(cell: re.Match[bytes]) -> bytes:
        if cell["value"] and not (recalculates and column(cell) not in worked_out):
            return cell[0]
        is_empty_text = cell["value"] == b"" and b't="str"' in cell["tags"]
        ns, tags = cell["ns"], re.sub(rb'\st="\w*"', b"", cell["tags"])
        value = b" " if is_empty_text else UNSAVED.encode()
        return b'<%sc%s t="str"><%sv>%s</%sv>' % (ns, tags, ns, value, ns)

    return _FORMULA.sub(marked, xml)


def mended(file: Any, book: str) -> io.BytesIO:
    """The same workbook, unpacked in memory. ``book`` names the part that lists its sheets."""
    with zipfile.ZipFile(file) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        recalculates = bool(re.search(rb'fullCalcOnLoad="(1|true)"', source.read(book)))
        for name in dict.fromkeys(source.namelist()):
            xml = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/\2", source.read(name))
            if name == book:
                xml = xml.replace(b' conformance="strict"', b"")
            elif name.endswith("styles.xml"):
                xml = _styles(xml)
            elif re.search(rb"[<:]f[ >/]", xml):
                xml = _formulas(xml, recalculates)
            archive.writestr(name, xml)
    return out
