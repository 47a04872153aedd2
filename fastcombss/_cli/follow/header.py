"""A header that comes again in a new file, perhaps with its columns in another order."""

import contextlib

from ..formats.request import choices, folded
from ..formats.text.cells import is_value
from ..formats.text.delimited import Reader
from ..formats.text.rows import rows_of
from .tail import Say


def _names_in(line: str, reader: Reader) -> tuple[list[str], str] | None:
    """The cells and the delimiter of a line without numbers that has a name of the header's."""
    known = set(filter(None, map(folded, reader.layout.names)))
    for delimiter in dict.fromkeys([reader.layout.delimiter, *",;\t|"]):
        with contextlib.suppress(ValueError):
            cells = next(rows_of([line.removeprefix("#").lstrip(" ")], delimiter)).cells
            words = [cell for cell in cells if folded(cell) not in known]
            if len(words) < len(cells) and not any(map(is_value, words)):
                return cells, delimiter
    return None


def take_header(line: str, reader: Reader, at_top: bool, warn: Say) -> bool:
    """Whether a line is a header. If so, the reader finds its columns by their names in it.

    Only at the top of a file may it lack one, as a spoilt row could be taken for it elsewhere.
    """
    if (found := _names_in(line, reader)) is None:
        return False
    (cells, delimiter), layout, roles = found, reader.layout, reader.roles
    old, new = (list(map(folded, own)) for own in (layout.names, cells))
    if new == old and delimiter == layout.delimiter:
        return True
    moved: dict[int | None, int] = {}
    for k in reader.columns.wanted:
        if old[k] in new:
            moved[k] = k if new[k : k + 1] == [old[k]] else new.index(old[k])
        elif not at_top:
            return False
        elif len(new) == len(old) and new[k] not in old:
            warn(f"column {layout.names[k]!r} is taken to be renamed as {cells[k]!r}")
            moved[k] = k
        else:
            raise ValueError(
                f"the new file has no column {layout.names[k]!r}, but only "
                f"{choices(cells, range(len(cells)))}: start again with --column and a new --state"
            )
    kinds = {to: layout.kinds[k] for k, to in moved.items() if k is not None}
    layout = layout._replace(names=cells, delimiter=delimiter, hashed=0)
    reader.lay_out(
        layout._replace(kinds=[kinds.get(k, "text") for k in range(len(cells))]),
        roles._replace(
            values=[moved[k] for k in roles.values],
            by=[moved[k] for k in roles.by],
            label=moved.get(roles.label),
            clock=moved.get(roles.clock),
        ),
    )
    return True
