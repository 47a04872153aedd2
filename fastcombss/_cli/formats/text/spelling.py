"""Where the parts of a date are in its text.

This works on a date's shape, in which every digit is 0. A time of day and a zone are taken out,
and what is left is a few numbers and words, whose order says what each is.

dateutil would take a call for each cell, and settle day against month anew in each. It also
reverses the sign of GMT+0100, and refuses what web servers write.
"""

import functools
import re
from typing import NamedTuple

Span = tuple[int, int]
#: The orders that the parts of 01/02/03 can be in.
ORDERS = ("day/month/year", "month/day/year", "year/month/day")
#: No date has more characters.
LONGEST_DATE = 100
#: In English, and then in German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = [
    names.split()
    for names in (
        "january januar jänner janvier enero gennaio janeiro januari",
        "february februar février febrero febbraio fevereiro februari",
        "march märz mrz mars marzo março maart mrt",
        "april avril abril aprile",
        "may mai mayo maggio maio mei",
        "june juni juin junio giugno junho",
        "july juli juillet julio luglio julho",
        "august août agosto augustus",
        "september septembre septiembre settembre setembro",
        "october oktober octobre octubre ottobre outubro",
        "november novembre noviembre novembro",
        "december dezember décembre diciembre dicembre dezembro",
    )
]
#: Hours ahead of UTC. A time in any other named zone is taken as it stands.
_ZONES: dict[str, float] = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1}
_ZONES |= {"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"ast": -4, "adt": -3, "nst": -3.5, "ndt": -2.5, "akst": -9, "akdt": -8, "hst": -10}
_ZONES |= {"acst": 9.5, "acdt": 10.5, "awst": 8, "nzst": 12, "nzdt": 13, "msk": 3, "jst": 9}
_FILLER = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|er|t|at|of|de|um|uhr|à|[年月日년월일]"
)
_HALF = r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
#: With colons anywhere, or after the date with other marks or none. Each is tried at every place.
_CLOCKS = [
    re.compile(rf"(?=(?P<all>{pattern}{_HALF})(?!:?0))")
    for pattern in (
        r"(?<!0)(?P<h>00?):(?P<m>00?)(?::(?P<s>00?)(?:(?:[.,]|:(?=000))(?P<f>0+))?)?",
        r"(?<=[\st_-])(?P<h>00?)[.h时時_-](?P<m>00)(?:[.m分_-](?:(?P<s>00)[s秒]?(?:\.(?P<f>0+))?)?)?",
        r"(?<=[\st_-])(?P<h>00?)(?:h|(?P<m>00)(?:(?P<s>00)(?:[.,](?P<f>0+))?)?)?",
        r"(?<=^00000000)(?P<h>00)(?P<m>00)(?P<s>00)(?:\.(?P<f>0+))?(?=[z+-])",
    )
]
_OFFSET = re.compile(r"(?:^|(?<=[\s(z])|(?<=gmt|utc))([+\u2212-])(00?):?(00)?(?![0./-])")
#: The long name of a zone, and the end of a span of days.
_ASIDES = re.compile(r"\([^0]*\)$|[a-z]{3,}(/[a-z_]{3,})+|(?<=^0000-00-00)/0000-00-00$")
_TOKEN = re.compile(r"0+|[^\W\d_]+|[^\s,./:_@'\u2019()\[\]-]")
_MARKS = {"q": "q", "w": "w", "week": "w", "kw": "w", "cw": "w", "m": "m", "h": "h"}
#: What the numbers are, for each sequence of a long year Y, a short number n, a number of three
#: digits j, a month's name M, and the marks. Three meanings are those under the ORDERS.
_FORMS = {"Ynn": ["ymd"], "nnY": ["dmy", "mdy"], "nnn": ["dmy", "mdy", "ymd"], "Yj": ["yj"]}
_FORMS |= {"nMY": ["dy"], "MnY": ["dy"], "YMn": ["yd"], "nMn": ["dy", "", "yd"], "Mnn": ["dy"]}
_FORMS |= {"MY": ["y"], "YM": ["y"], "Yn": ["ym"], "nY": ["my"], "Ymn": ["ym"], "Yhn": ["yh"]}
_FORMS |= {"Yqn": ["yq"], "qnY": ["qy"], "nqY": ["qy"], "qnn": ["qy"], "hnY": ["hy"]}
_FORMS |= {"Ywn": ["yw"], "Ywnn": ["ywu"], "wnY": ["wy"]}
#: These lack a year, or may: Jan-24 could be a day or a month.
_PARTIAL = {"Mn": ["d", "d", "y"], "nM": ["d"], "nn": ["dm", "md"], "": []}
_FORMS |= _PARTIAL
#: Without a name or a mark, it takes these separators to make a date of numbers.
_NUMERIC = re.compile(
    r"00?([-/.]|\. )00?\1(00|0000)|0000([-/._:]|\. )00?(\3)00?|0000[-/]00|00?/0000|00-0000"
    r"|0000-000|0000[年년] ?00?([月월] ?00?)?|00?[-/.]00?"
)
_ZEROS = str.maketrans("123456789", "0" * 9)


class Spelling(NamedTuple):
    """The places of the numbers in all dates of one shape, counted in characters."""

    #: Under "", or under each order that they may have: the year, month, day and so on, by letter.
    days: dict[str, dict[str, Span]]
    month: int  #: the one that is named, or 0
    is_whole: bool  #: it has a year
    zone: str  #: its name; "+" or "-" for an offset; or ""
    #: Hours, minutes, seconds, their fraction, and the hours and minutes of the offset.
    clock: tuple[Span, ...] = ()
    half: str | None = None  #: "a" or "p"

    @property
    def hours_ahead(self) -> float | None:
        """Those of a zone whose name is known."""
        return _ZONES.get(self.zone)


def _blanked(text: str, span: Span) -> str:
    return text[: span[0]] + " " * (span[1] - span[0]) + text[span[1] :]


def _month(word: str, languages: int | None = None) -> int:
    """The only month whose name begins so, or 0."""
    found = [
        k for k, own in enumerate(_MONTHS, 1) if any(n.startswith(word) for n in own[:languages])
    ]
    return found[0] if len(found) == 1 and len(word) > 2 else 0


def _symbol(token: str, timed: bool) -> str:
    """A letter of the _FORMS; Z for a zone; nothing for a filler; or else "?"."""
    if token[0] == "0":
        return {1: "n", 2: "n", 3: "j", 4: "Y", 8: "C"}.get(len(token), "?")
    if _month(token):
        return "M"
    if token in _MARKS or _FILLER.fullmatch(token):
        return _MARKS.get(token, "")
    return "Z" if token in _ZONES or (timed and re.fullmatch("[a-z]{1,4}t", token)) else "?"


def _tokens(text: str, timed: bool) -> list[tuple[str, re.Match[str]]]:
    tokens = [(_symbol(token[0], timed), token) for token in _TOKEN.finditer(text)]
    # A weekday in another language leads a date that is whole without it.
    led = re.fullmatch("[?M](nMY|MnY)Z*", "".join(symbol for symbol, _ in tokens))
    return [pair for pair in tokens[bool(led and tokens[0][1][0].isalpha()) :] if pair[0]]


def _is_plausible(form: str, parts: list[re.Match[str]], timed: bool) -> bool:
    """Whether the parts are joined as those of a date are, and are enough for a time of day."""
    if not form or (form == "nn" and not timed):
        return timed
    if timed and not any("d" in own or "u" in own or "j" in own for own in _FORMS[form]):
        return False
    if form in ("Mn", "nM"):  # gen 12 and set 3 are no dates
        return any(_month(part[0], 1) for part in parts)
    text = parts[0].string[parts[0].start() : parts[-1].end()]
    return bool(set(form) - set("Ynj") or _NUMERIC.fullmatch(text))


def _day(text: str, timed: bool) -> Spelling | None:
    """A date without its time of day."""
    tokens = _tokens(text, timed)
    zone = next((token[0] for symbol, token in tokens if symbol == "Z"), "")
    form = "".join(symbol for symbol, _ in tokens if symbol != "Z")
    parts = [token for symbol, token in tokens if symbol != "Z"]
    if form == "C" and timed:
        at = parts[0].start()
        fields = {"y": (at, at + 4), "m": (at + 4, at + 6), "d": (at + 6, at + 8)}
        return Spelling({"": fields}, 0, True, zone)
    if form not in _FORMS or not _is_plausible(form, parts, timed):
        return None
    return Spelling(_days(form, parts), _named_month(parts), form not in _PARTIAL, zone)


def _named_month(parts: list[re.Match[str]]) -> int:
    return max((_month(part[0]) for part in parts), default=0)


def _days(form: str, parts: list[re.Match[str]]) -> dict[str, dict[str, Span]]:
    spans, meanings = [part.span() for part in parts if part[0][0] == "0"], _FORMS[form]
    orders = ORDERS if len(meanings) > 1 else [""]
    return {
        order: dict(zip(letters, spans, strict=True))
        for order, letters in zip(orders, meanings, strict=False)
        if letters
    }


def _timed(shape: str, clock: re.Match[str]) -> Spelling | None:
    """A date with this as its time of day."""
    end, rest = clock.end("all"), _blanked(shape, clock.span("all"))
    spans, sign = [clock.span(name) for name in "hmsf"], ""
    if offset := _OFFSET.search(shape[end:]):
        whole, hours, minutes = ((end + a, end + b) for a, b in map(offset.span, (0, 2, 3)))
        rest, sign = _blanked(rest, whole), offset[1].replace("\u2212", "-")
        spans += [hours, minutes]
    day = _day(rest, True)
    if day is None or not (day.is_whole or ":" in clock["all"] or clock["half"]):
        return None
    return day._replace(zone=sign or day.zone, clock=tuple(spans), half=clock["half"])


@functools.lru_cache(1 << 12)
def _of_shape(shape: str) -> Spelling | None:
    for aside in _ASIDES.finditer(shape):
        shape = _blanked(shape, aside.span())
    clocks = (clock for pattern in _CLOCKS for clock in pattern.finditer(shape))
    return _day(shape, False) or next(filter(None, (_timed(shape, each) for each in clocks)), None)


def spelling_of(cell: str) -> Spelling | None:
    """None if the cell is neither a date nor a time of day."""
    shape = cell[: LONGEST_DATE + 1].lower().translate(_ZEROS)
    return _of_shape(shape) if "0" in shape and len(shape) == len(cell) <= LONGEST_DATE else None
