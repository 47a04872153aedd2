"""Timing, tables and the command line that the benchmarks share."""

import argparse
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numba

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"


def parser_for(description: str | None, *, data: bool = False) -> argparse.ArgumentParser:
    """The arguments that every benchmark takes."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--write", action="store_true", help="put the results into the docs")
    if data:
        parser.add_argument("data", nargs="?", type=Path, help="the folder of real signals")
    return parser


def publish(name: str, text: str, write: bool) -> None:
    """Print a result. With ``write``, also put it between its markers in the docs."""
    print(text, end="\n\n", flush=True)
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")] if write else []:
        page.write_text(block.sub(lambda m: f"{m[1]}{text}\n{m[2]}", page.read_text()))


def picture(name: str, write: bool) -> Path:
    """Where to save a picture: in the docs, or else under build/."""
    folder = IMAGES if write else ROOT / "build"
    folder.mkdir(exist_ok=True)
    print(f"Drawing {(folder / name).relative_to(ROOT)}")
    return folder / name


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def on_threads(count: int, call: Callable[[], object]) -> Callable[[], object]:
    """The same call, limited to this many threads."""

    def limited() -> object:
        before = numba.get_num_threads()
        numba.set_num_threads(min(count, before))
        try:
            return call()
        finally:
            numba.set_num_threads(before)

    return limited


def best_times(calls: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The least seconds of each call. They take turns, so that a busy machine slows all alike."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for k, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[k] = min(best[k], time.perf_counter() - start)
    return best
