"""Reads points from text, and decides whether lines of numbers are a list or a table."""

import re

from ..._schema.wording import counted
from .layouts import Reading, from_rows
from .plain_list import plain_list
from .table_cells import read_rows
from .table_headings import names_every_column
from .table_notes import collapse_notes
from .table_reader import read_table

# Among whole numbers, a column may count up by chance in up to this many rows.
_MAX_CHANCE_ROWS = 3
# Indented JSON puts each number of a pair on its own line, where the pairs would pass for a list.
_INDENTED_PAIR = re.compile(r"\[ *\n\s*([^][,\s]+), *\n\s*([^][,\s]+) *\n\s*\]")
_NAME_A_LAYOUT = "name the layout 'columns' or 'list'"


def _index_may_be_chance(lines: list[list[complex]]) -> bool:
    """Whether a list could look like a table with an index column by coincidence."""
    values = [value.real for line in lines for value in line]
    few = len(lines) <= _MAX_CHANCE_ROWS and all(value.is_integer() for value in values)
    ordered = values in (sorted(values), sorted(values, reverse=True))
    return len(lines) > 1 and len(lines[-1]) > 2 and (few or ordered)


def _list_or_table(text: str, lines: list[list[complex]], sync_words: bool) -> Reading:
    """Keeps a plain list as a list, unless a comment names every column or there is an index."""
    values, width = from_rows(lines, "list"), len(lines[0])

    def as_list(reason: str) -> Reading:
        taken = f"the {len(values)} values were taken as one list"
        return Reading(values, f"{taken}, {reason}: {_NAME_A_LAYOUT}")

    try:
        rows, comment = read_rows(text, commas_separate=False)
    except ValueError:
        return as_list("but a comma may be a decimal mark")

    def as_table(heading: str) -> Reading:
        try:
            return read_table(rows, heading, None, sync_words=sync_words)
        except ValueError:
            return Reading([])

    table, shown = as_table(comment), repr(comment.strip()[:40])
    if table.values == values:
        return table
    points = counted(len(table.values), "point")
    or_list = f"but it may be a list of {len(values)} values: {_NAME_A_LAYOUT}"
    rectangular = len(lines) > 1 and all(len(line) == width for line in lines)
    if table.values and rectangular and names_every_column(comment, width):
        taken = f"its comment {shown} was taken to head a table of {points}"
        return Reading(table.values, f"{taken}, {or_list}")
    if table.values != as_table("").values:
        return as_list(f"as the comment {shown} does not name every column")
    # A table has at least two numbers for each point, and a sync word several bits in each number.
    plausible = 0 < 2 * len(table.values) <= len(values) or len(table.values) > len(values)
    if not plausible or _index_may_be_chance(lines):
        return as_list("but may be a table")
    taken = f"the text was taken as a table of {points}"
    return Reading(table.values, table.warning or f"{taken}, {or_list}")


def read_text(text: str, layout: str | None, *, sync_words: bool) -> Reading:
    """Reads a list, a table, or a sync word if `sync_words` allows that."""
    if text.count("[") > 1:
        text = _INDENTED_PAIR.sub(r"\n\n\n[\1, \2]", text)  # The later lines keep their numbers.
    if layout in (None, "list") and (lines := plain_list(text)):
        if layout:
            return Reading(from_rows(lines, layout))
        return _list_or_table(text, lines, sync_words)
    if layout in (None, "columns"):
        text = collapse_notes(text)
    rows, comment = read_rows(text, commas_separate=layout is not None)
    return read_table(rows, comment, layout, sync_words=sync_words)
