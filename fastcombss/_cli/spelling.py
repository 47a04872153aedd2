"""The library's messages and hints, with their Python spelled as flags."""

import argparse
import re
import textwrap
from ast import literal_eval

from .._input.options import make_plan

#: What has no flag of the same name.
_PHRASES = {
    "call detect with covariates": "pass --covariate",
    "call detect with": "pass",
    "fit np.diff(y)": "pass --transform diff",
    "fit np.log(y)": "pass --transform log",
    "set penalty or n_changes": "set their number, as with n_changes=1",
    "leave out penalty and": "leave out --penalty and",
    "Replace it with NaN": "Leave its cells empty",
}
_OPTIONS = (
    "n_changes|min_size|min_jump|min_probability|run_length",
    "model|rule|method|penalty|period|levels|robust|drift|sigma|alpha|wrap|known",
)
#: An option with a value; or without one, if its name is not an ordinary word.
_OPTION = re.compile(
    rf"""\b({"|".join(_OPTIONS)})=(?:["']([^"']*)["']|(True|False|\d[\d.e+-]*\d|\d))"""
    rf"|\b({_OPTIONS[0]})\b"
)


def flag_of(option: str, value: object = True) -> str:
    """As it is typed."""
    name = "covariate" if option == "covariates" else option.replace("_", "-")
    flag = f"--{'no-' * (str(value) == 'False')}{name}"
    if str(value) == "True" and option == "period":
        return f"{flag} auto"
    return flag if str(value) in ("True", "False") else f"{flag} {value}"


def _reworded(message: object) -> str:
    text = str(message)
    for python, words in _PHRASES.items():
        text = text.replace(python, words)
    return text


def in_flags(message: object) -> str:
    """A message, with its arguments spelled as flags."""
    return _OPTION.sub(lambda m: flag_of(m[1] or m[4], m[2] or m[3] or True), _reworded(message))


def _is_refused(options: dict[str, object]) -> bool:
    try:
        make_plan(options)
    except ValueError:
        return True
    return False


def hint_in_flags(hint: str, arguments: argparse.Namespace) -> str:
    """A hint, which also names the flags of this run that its own must replace."""
    offered = {m[1]: m[2] or literal_eval(m[3]) for m in _OPTION.finditer(_reworded(hint)) if m[1]}
    given = {name: getattr(arguments, name) for name in arguments.given}
    clashes = [
        flag_of(name, value)
        for name, value in given.items()
        if (name in offered and value is False)
        or (_is_refused({name: value} | offered) and not _is_refused({name: value}))
    ]
    return in_flags(hint) + f" Leave out {' and '.join(clashes)} for that." * bool(clashes)


def paragraph(hint: str) -> str:
    """A hint in lines, none of which ends within a flag or before its value."""
    joined = re.sub(r"(--[a-z-]+) (?=\S)", "\\1\0", f"Hint: {hint}")
    return textwrap.fill(joined, 80, break_on_hyphens=False).replace("\0", " ")
