"""The command's flags, and which of them go together."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from .._input.options import METHODS, MODELS, RULES
from .._results.display import printable
from .._results.result import TABLES
from .._support.version import __version__
from . import output
from .spelling import flag_of
from .transform import TRANSFORMS

#: The flags that name columns beside the signal. `arrange` cuts each into the groups.
BESIDE = ("weights", "where", "covariates")
#: The formats that sort changes into regressions and improvements.
REPORTS = ("markdown", "html")
#: The builds for which a change must last at the gate, unless --min-size says otherwise.
LASTING = 3
_FITTING = (
    *("n_changes", "penalty", "rule", "method", "sigma", "alpha"),
    *("drift", "levels", "wrap", "known"),
)
#: The flags that each of these does not go with.
CLASHES = {
    "follow": (
        *_FITTING,
        *BESIDE,
        *("min_size", "min_probability", "plot", "demo", "table", "transform"),
        *("each", "gate", "since", "higher_is_better"),
    ),
    "gate": (*_FITTING, *BESIDE, "model", "robust", "period", "table"),
    "demo": (*BESIDE, "by", "time"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fastcombss: error: {printable(message)} (see --help)\n")


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _period(text: str) -> bool | float | str:
    return True if text == "auto" else _number_or_text(text)


def _levels(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(
            f"{text!r:.40} is no number of levels: if it is the FILE, put it before --levels"
        )
    return int(text)


def _delimiter(text: str) -> str:
    words = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    mark = words.get(text.lower(), text)
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
        raise argparse.ArgumentTypeError(
            f"{text!r:.20} cannot divide cells: give one character such as ';', or tab or space"
        )
    return mark


def new_parser() -> _Parser:
    """It knows each flag, but not which go together."""
    parser = _Parser(
        prog="fastcombss",
        description="Find where a signal changes. Positions count from 0.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="text, JSON, .xlsx, .npy, Feather or Parquet; a folder of Parquet, of asv's results "
        "or of pytest-benchmark's; - for standard input",
    )
    add("--demo", action="store_true", help="run on a built-in signal")
    add("--warm-up", action="store_true", help="compile now, so that later runs need not")
    add("--version", action="version", version=f"fastcombss {__version__}")

    add = parser.add_argument_group("reading").add_argument
    several: Any = {"action": "append", "default": [], "metavar": "NAME"}
    add(
        "--column",
        **several,
        help="the signal, by name or by number from 0; repeat it for channels",
    )
    add("--by", **several, help="fit each group of rows that agree in this column; may be repeated")
    add("--each", action="store_true", help="fit each column of numbers on its own")
    add("--time", metavar="NAME", help="the column that orders and labels the rows")
    add("--weights", metavar="NAME", help="the column of weights, such as 1 / variance")
    add(
        "--transform",
        action="append",
        choices=list(TRANSFORMS),
        help="fit the logarithms of the signal, or its differences; may be repeated",
    )
    add(
        "--delimiter",
        type=_delimiter,
        metavar="CHAR",
        help="what divides the cells: one character, tab or space",
    )
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if it is ambiguous")
    add("--blank-lines", choices=["skip", "missing"], help="what blank lines are, if ambiguous")

    group = parser.add_argument_group("detection")
    add = group.add_mutually_exclusive_group().add_argument
    add("--n-changes", type=int, metavar="K", help="the number of changes, if it is known")
    add(
        "--penalty",
        type=float,
        help="the price of a change, in squared residuals or -2 ln likelihood",
    )
    add("--rule", choices=RULES, help="how to choose the penalty (default: auto)")
    add = group.add_argument
    add("--model", choices=MODELS, default="mean", help="what changes (default: mean)")
    add("--method", choices=METHODS, default="combss", help="(default: combss)")
    add("--min-size", type=int, metavar="N", help="the fewest points in a segment")
    add(
        "--min-jump",
        type=_number_or_text,
        metavar="SIZE",
        help="the smallest change to report, such as 0.5 or 5%%",
    )
    add(
        "--min-probability",
        type=float,
        metavar="P",
        help="lower it for more changes, and raise it for fewer (default: 0.5)",
    )
    add("--sigma", type=float, help="the sd of the noise, if it is known")
    add("--alpha", type=float, help="the level of --rule confidence (default: 0.05)")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--levels",
        type=_levels,
        nargs="?",
        const=True,
        metavar="K",
        help="the mean keeps to K levels that recur; without K, they are counted",
    )
    add("--no-levels", action="store_const", const=False, dest="levels", help="seek no such levels")

    group = parser.add_argument_group("what is not a change (by default, whatever is found)")
    either, add = argparse.BooleanOptionalAction, group.add_argument
    add("--robust", action=either, help="allow for spikes, and for uneven or irregular noise")
    add("--drift", action=either, help="allow for a level that slopes or wanders")
    add = group.add_mutually_exclusive_group().add_argument
    add("--period", type=_period, help="a season's period: in points, a span such as 1D, or auto")
    add("--no-period", action="store_const", const=False, dest="period", help="allow for no season")

    add = parser.add_argument_group("what you know").add_argument
    add(
        "--known",
        action="append",
        metavar="AT",
        help="a change, by position or label; may be repeated",
    )
    add(
        "--where", metavar="NAME", help="the column that marks the only rows where a change may lie"
    )
    add(
        "--covariate",
        action="append",
        dest="covariates",
        metavar="NAME",
        help="a column whose effect is no change; text is a factor; may be repeated",
    )
    add("--wrap", type=float, metavar="TURN", help="the values are angles, with a turn such as 360")

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=[*output.WRITERS, *REPORTS], default="table", help="(default: table)")
    add("--table", choices=TABLES, default="changes", help="what to print (default: changes)")
    add("--plot", metavar="OUT.png", help="also draw the result to this file")
    add("--fail-on", choices=["up", "down", "any"], help="exit with status 3 on such a change")

    add = parser.add_argument_group("benchmarks").add_argument
    add(
        "--gate",
        action="store_true",
        help="exit with status 3 if a benchmark has become worse by --min-jump (5%%), for "
        "--min-size builds (3), with --min-probability (0.99) given how many there are",
    )
    add(
        "--higher-is-better",
        **several | {"metavar": "PATTERN"},
        help="a fall is worse where the name has this text or pattern, as '*_ops'; may be repeated",
    )
    add("--since", metavar="LABEL", help="report only changes from this commit or date on")

    add = parser.add_argument_group("growing input").add_argument
    add("--follow", action="store_true", help="keep reading, and print each alarm as it comes")
    add("--state", metavar="STATE", help="a file of what earlier runs have reported, to leave out")
    add("--run-length", type=float, metavar="N", help="with --follow: rows between false alarms")
    return parser


def _clashes(arguments: argparse.Namespace) -> Iterator[str]:
    for flag in set(CLASHES) & set(arguments.given):
        for other in (other for other in CLASHES[flag] if other in arguments.given):
            typed = flag_of(other, getattr(arguments, other) is not False).split()[0]
            yield f"{typed} does not go with --{flag}: leave one of them out"


def _troubles(arguments: argparse.Namespace) -> Iterator[str]:
    """What is wrong with the flags together."""
    yield from sorted(_clashes(arguments))
    is_report = arguments.format in REPORTS
    if is_report and (arguments.follow or arguments.table != "changes"):
        yield f"--format {arguments.format} goes with neither --follow nor --table"
    if arguments.higher_is_better and not (arguments.gate or is_report):
        yield "--higher-is-better needs --gate, or --format markdown or html"
    if arguments.run_length is not None and not arguments.follow:
        yield "--run-length needs --follow"
    if arguments.follow and (arguments.column[1:] or arguments.model not in ("mean", "poisson")):
        yield "--follow takes one --column, under --model mean or poisson"


def parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    """The flags, and the names of those that are ``given``. Bad ones end the process."""
    parser = new_parser()
    arguments = parser.parse_args(argv)
    if arguments.min_size is None:
        arguments.min_size = LASTING if arguments.gate else 1
    parser.set_defaults(min_size=1)
    arguments.given = [k for k, own in vars(arguments).items() if own != parser.get_default(k)]
    if arguments.demo and arguments.file:
        parser.error("give a FILE or --demo, not both")
    if not (arguments.demo or arguments.file or arguments.warm_up) and sys.stdin.isatty():
        parser.error("give a FILE, pipe a signal in, or try --demo")
    for trouble in _troubles(arguments):
        parser.error(trouble)
    return arguments


def beside(arguments: argparse.Namespace) -> dict[str, list[str]]:
    """The columns that each flag of BESIDE names, if it is given once or more."""
    given = {flag: own for flag in BESIDE if (own := getattr(arguments, flag)) not in (None, [])}
    return {flag: own if isinstance(own, list) else [own] for flag, own in given.items()}
