"""From a stream of bytes to blocks of whole lines."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

#: Bytes that are read at a time: few enough to stay in the processor's cache.
CHUNK = 1 << 18
#: The most characters in a line.
LONGEST = 1_000_000
#: Lines from which the layout is judged. Every later line is still checked against it.
HEAD = 1000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAYS = {0xDC00 + k: bytes([k]).decode("cp1252", "replace") for k in range(128, 256)}
_BINARY = "the input is binary: it must be text, or a .npy, Parquet, Feather or .xlsx file"


class Block(NamedTuple):
    """Some whole lines."""

    first: int  #: the number of the first, from 1
    text: str  #: each line ends in a line feed

    def lines(self) -> list[str]:
        """Without their ends."""
        return self.text.split("\n")[:-1]


def _encoding(start: bytes) -> str:
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked or b"\0" not in start:
        return marked or "utf-8-sig"
    zeros = [start[k:400:2].count(0) / max(len(start[k:400:2]), 1) for k in (0, 1)]
    if max(zeros) < 0.7 or min(zeros) > 0.1:
        raise ValueError(_BINARY)
    return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"


def _after_bad_bytes(data: bytes, final: bool) -> tuple[codecs.IncrementalDecoder, str]:
    """A decoder to go on with, and the text. A stray byte must not respell the keys around it."""
    decoder: Any = codecs.getincrementaldecoder("utf-8-sig")("surrogateescape")
    text = decoder.decode(data, final)
    if len(re.findall("[\udc80-\udcff]", text)) >= len(re.findall("[\x80-\ud7ff]", text)):
        decoder = codecs.getincrementaldecoder("cp1252")("replace")
        return decoder, decoder.decode(data.removeprefix(codecs.BOM_UTF8))
    decoder.errors = "strict"
    return decoder, text.translate(_STRAYS)


def decoded(chunks: Iterator[bytes], note: Callable[[str], None]) -> Iterator[str]:
    """The text of each chunk, with plain line feeds, and last an empty one."""
    encoding, returns = _encoding(chunk := next(chunks)), ""
    decoder = codecs.getincrementaldecoder(encoding)()
    while True:
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            if encoding != "utf-8-sig":
                raise ValueError(
                    f"the input is damaged {encoding.upper()}: save it again"
                ) from None
            note("what is not UTF-8 is read as Windows-1252; numbers are not affected")
            decoder, text = _after_bad_bytes(error.object, not chunk)
        if "\0" in text:
            raise ValueError(_BINARY)
        text, returns = returns + text, ""
        if "\r" in text:
            whole = max(len(text.rstrip("\r")), len(text) - 2) if chunk else len(text)
            text, returns = text[:whole], text[whole:]  # a line feed may follow
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        yield from filter(None, [text])
        if not chunk:
            break
        chunk = next(chunks, b"")
    yield ""


def last_end(text: str) -> int:
    """How much of some text is whole rows. A quoted cell may span lines."""
    end = text.rfind("\n") + 1
    if '"' in text and text.count('"', 0, end) % 2:
        before = end
        for _ in range(100):
            before = text.rfind("\n", 0, max(before - 1, 0)) + 1
            if before and text.count('"', before, end) % 2:
                return before
    return end


def _check_length(block: Block) -> None:
    lengths = map(len, block.text.split("\n")) if len(block.text) > LONGEST else ()
    for line, length in enumerate(lengths, block.first):
        if length > LONGEST:
            raise ValueError(
                f"line {line} is longer than the limit of {LONGEST:,} characters: "
                "give each value a line of its own, or use a .npy file"
            )


def blocks(texts: Iterator[str]) -> Iterator[Block]:
    """All the lines. The first block has at least HEAD, unless they are very long."""
    first, held = 1, ""
    for text in texts:
        held += text or "\n" * (held[-1:] not in "\n")
        _check_length(Block(first, held))
        end = last_end(held) if text else len(held)
        if end and not (text and first == 1 and held.count("\n") <= HEAD and end < 8 * LONGEST):
            yield (block := Block(first, held[:end]))
            ends = np.frombuffer(block.text.encode(), np.uint8) == ord("\n")  # str.count is slower
            first, held = first + int(np.count_nonzero(ends)), held[end:]
