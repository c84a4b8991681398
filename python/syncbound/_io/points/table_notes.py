"""Reduces each cell in a table's columns of notes to one word.

A note or a label may be empty, or may hold spaces, separators, numbers and line ends. With one
word in its place, every row has the same number of cells, and `table_cells` can split the rows.
"""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._schema.arguments import describe
from ..numbers import is_number
from ..text import LineError, csv_cells
from .table_cells import COMMENT, NOTE_PREFIX, is_text
from .table_headings import MAX_HEADING_LENGTH, MAX_HEADING_LINES, has_iq, role


class _Heading(NamedTuple):
    line_index: int
    separator: str
    names: list[str]


class _Record(NamedTuple):
    """A row of CSV. A note in quotation marks can make it span several lines."""

    lines: range
    cells: list[str]


def _holds_number(cell: str) -> bool:
    bare = re.sub(r"""[()"']| (?=[-+])|(?<=[-+]) """, "", cell[:1000].strip())
    return is_number(bare.replace(",", "."))


def _find_heading(lines: list[str]) -> _Heading | None:
    """Finds the line that names I and Q, or else the last line of names above any number."""
    found, seen_numbers = None, False
    for index, line in enumerate(lines[:MAX_HEADING_LINES]):
        text = line.lstrip("#%/ ")[:MAX_HEADING_LENGTH]
        separator = next((mark for mark in "\t;|," if mark in text), " ")
        text = text.strip(" |") if separator in " |" else text
        heading = _Heading(index, separator, csv_cells(text, separator))
        numbers = any(_holds_number(name) and not name.strip().isalpha() for name in heading.names)
        names_iq = not numbers and has_iq(map(role, heading.names))
        if COMMENT.match(line.strip()):
            found = heading if names_iq and not seen_numbers else found
        elif names_iq:
            return heading
        else:
            seen_numbers |= numbers or bool(re.match(r"\W*\d", text))
            if not seen_numbers and any(char.isalpha() for char in text):
                found = heading if separator != " " else None
    return found


def _records(lines: list[str], start: int, separator: str) -> Iterator[_Record]:
    """Parses the lines from `start` on as CSV, and skips comments, empty rows and rules."""
    record: list[int] = []  # The indices of the lines that the reader has taken for this record.

    def texts() -> Iterator[str]:
        for index, line in enumerate(lines[start:], start):
            # A line that continues a note in quotation marks is never a comment.
            if record or not COMMENT.match(line.strip(' "')):
                record.append(index)
                yield COMMENT.split(line, maxsplit=1)[0].strip(" |") if separator in " |" else line

    for cells in csv.reader(texts(), delimiter=separator, skipinitialspace=True, strict=True):
        if any(cell.strip(" \t-=:") for cell in cells):
            yield _Record(range(record[0], record[-1] + 1), [cell.strip() for cell in cells])
        record.clear()


def _records_under(heading: _Heading, lines: list[str]) -> list[_Record]:
    """Gives rows that have a cell for each name, or no rows if the lines do not fit the heading."""
    width, roles = len(heading.names), list(map(role, heading.names))

    def is_row_of_units(record: _Record) -> bool:
        iq = (cell for cell, role in zip(record.cells, roles, strict=False) if role in ("i", "q"))
        has_numbers = any(map(_holds_number, record.cells))
        return not has_numbers and all(is_text(cell.strip("[]()")) for cell in iq)

    all_records = _records(lines, heading.line_index + 1, heading.separator)
    try:
        records = list(itertools.dropwhile(is_row_of_units, all_records))
    except csv.Error:
        return []
    for _, cells in records:
        # Between spaces, a note in the last column takes the rest of its line.
        if heading.separator == " " and len(cells) > width and is_text(cells[width - 1]):
            cells[width - 1 :] = [" ".join(cells[width - 1 :])]
        if any(cells[width:]):
            return []
        cells[:] = (cells + [""] * width)[:width]
    return records


def _value_columns(heading: _Heading, records: list[_Record], in_comment: bool) -> list[bool]:
    """Marks the columns that hold values. Gives no marks if the table has no column of notes."""
    columns = list(zip(*(record.cells for record in records), strict=True))
    has_number = [any(map(_holds_number, column)) for column in columns]
    roles = list(map(role, heading.names))
    is_value = [role in ("i", "q") for role in roles] if has_iq(roles) else has_number
    values: list[str] = []
    notes: list[str] = []
    for column, holds_values in zip(columns, is_value, strict=True):
        (values if holds_values else notes).extend(column)
    # If I or Q has no number, the heading's names probably hold spaces and were split wrongly.
    if not values or not all(itertools.compress(has_number, is_value)):
        return []
    if all(map(_holds_number, notes)):
        return []
    # Words that are separated only by spaces, or that stand in a comment, may be prose.
    if (heading.separator == " " or in_comment) and not any(map(is_text, notes)):
        return []
    return [] if in_comment and not all(map(_holds_number, values)) else is_value


def collapse_notes(text: str) -> str:
    """Rewrites a table with one word for each note. Any other text is returned unchanged.

    The notes are the columns beside those headed I and Q, or else the columns with no number.
    """
    lines = text.split("\n")
    if not ((heading := _find_heading(lines)) and (records := _records_under(heading, lines))):
        return text
    in_comment = bool(COMMENT.match(lines[heading.line_index].strip()))
    if not (is_value := _value_columns(heading, records, in_comment)):
        return text
    columns = list(zip(heading.names, is_value, strict=True))
    lines[heading.line_index] = "\t".join(name if keep else NOTE_PREFIX for name, keep in columns)
    for span, cells in records:
        words = []
        for (name, keep), cell in zip(columns, cells, strict=True):
            if keep and not _holds_number(COMMENT.split(cell)[0]):
                problem = describe(name.strip()[:40], cell, "a finite number")
                raise LineError(span.start + 1, problem)
            words.append(cell if keep else NOTE_PREFIX + re.sub(r"\W+", "_", cell[:40]))
        # Empty lines keep the line numbers right for later messages.
        lines[span.start : span.stop] = ["\t".join(words), *[""] * (len(span) - 1)]
    return "\n".join(lines)
