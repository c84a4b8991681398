"""Finds the tables in a CSV file or a simulator's log, and splits them into headings and rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..table_lines import Line, content_lines, split_cells, split_headings
from ..text import LineError
from .columns import ERROR_RATE_ROLES, SNR_ROLES, role

_TITLE = re.compile(r" (?:vs\.?|versus|against) ", re.IGNORECASE)
_RULE_OR_UNITS = re.compile(r"(?:[-=_+|:,;\"\s]|[(\[][^\d()\[\]]*+[)\]]|dB)*+")
_NUMBER = re.compile(r"(?i)'?[-+]?[\d.,]*\d[.,]?(?:e[-+]?\d+)? ?(?:%|db)?")
_SENTENCE = re.compile(r"(?:[(\[][A-Z]+[)\]] )?[^\W\d]{2,}[:,.]? +[^\W\d]")
# AFF3CT and Sionna end a progress line with these marks.
_PROGRESS_MARK = re.compile(r"(?: \*|\biter: ?\d+/\d+) *$")


class Row(NamedTuple):
    """A row of a table.

    Attributes:
        line: The line in the file, or `None` if the table comes from Python.
        cells: The text of each cell.
        running: Whether the simulator marked the row as the progress of an unfinished point.
        overwritten: Whether the row ends in a carriage return, so that the next row replaces it.
    """

    line: int | None
    cells: Sequence[str]
    running: bool = False
    overwritten: bool = False


class Table(NamedTuple):
    line: int | None
    headings: Sequence[str]
    rows: list[Row]


def _count_numbers(line: Line) -> int:
    if line.is_comment:
        return 0
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in split_cells(line.text))


def _heading_score(line: Line) -> int:
    """Gives 2 if a line names both an SNR and an error rate, 1 if it names either, and else 0."""
    roles = set() if _TITLE.search(line.text) else set(map(role, split_headings(line.text)))
    return bool(roles & SNR_ROLES) + bool(roles & ERROR_RATE_ROLES)


def _is_prose(line: Line) -> bool:
    """Whether a line is a log's sentence. A number between separators, or two, make it a row."""
    has_separators = len(split_cells(line.text)) != len(line.text.split())
    return bool(_SENTENCE.match(line.text)) and _count_numbers(line) < (1 if has_separators else 2)


def _first_heading(lines: list[Line], *, user_names: bool) -> int | None:
    """Finds the last likely heading above the values, as a title may name the same quantities."""
    found, best_score = None, 1
    for index, line in enumerate(lines):
        score, has_values = _heading_score(line), _count_numbers(line) > 1
        if score >= best_score and not (user_names and has_values):
            found, best_score = index, score
        elif has_values and (best_score == 2 or user_names):
            break
    return found


def _row(line: Line, width: int) -> Row:
    cells = split_cells(line.text)
    # Between spaces, nothing shows which cell of a short row is the missing one.
    space_separated = not re.search("[|\t;]|,(?!\\d)", line.text) and " " in line.text
    if any(cells[width:]) or (space_separated and len(cells) < width):
        raise LineError(
            line.number,
            f"it has {len(cells)} cells under {width} headings: give each column one heading, and "
            "write decimal points",
        )
    return Row(line.number, cells, bool(_PROGRESS_MARK.search(line.text)), line.overwritten)


def _renamed(headings: Sequence[str], names: Sequence[str], width: int) -> list[str]:
    """Gives the user's names to the first columns. A later heading stays unless it clashes."""
    if len(names) > width:
        raise ValueError(f"{len(names)} columns are named, but it has {width}")
    taken = set(map(role, names)) - {None}
    if taken & SNR_ROLES:
        taken |= SNR_ROLES
    own = headings if len(headings) == width else [""] * width
    return [*names, *("" if role(heading) in taken else heading for heading in own[len(names) :])]


def read_tables(text: str, names: Sequence[str]) -> tuple[list[Table], list[str]]:
    """Gives the tables, and a warning if values stand above the first heading.

    `names` are the user's names for the columns, which replace the headings.
    """
    lines = [line for line in content_lines(text) if not _RULE_OR_UNITS.fullmatch(line.text)]
    first = _first_heading(lines, user_names=bool(names))
    table = Table(None, [], [])
    if first is not None:
        table = Table(lines[first].number, split_headings(lines[first].text), [])
    tables, width = [table], len(table.headings)
    if names:  # The file may have no heading, so the table starts at the first line of values.
        start = next((i for i, line in enumerate(lines) if _count_numbers(line) > 1), len(lines))
        width = len(split_cells(lines[start].text)) if start < len(lines) else width
    elif first is None:
        return tables, []
    else:
        start = first + 1
    warnings = [
        f"line {line.number}, above the heading, was left out"
        for line in lines[:start]
        if _count_numbers(line) == len(split_cells(line.text)) > 1
    ]
    for line in lines[start:]:
        headings = split_headings(line.text)
        like_heading = headings == table.headings or (
            _heading_score(line) == 2 and not _count_numbers(line)
        )
        if like_heading and (len(headings) == len(table.headings) or not _is_prose(line)):
            tables.append(table := Table(line.number, headings, []))
            width = width if names else len(headings)
        elif not (line.is_comment or _is_prose(line)):
            table.rows.append(_row(line, width))
    if names:
        tables = [t._replace(headings=_renamed(t.headings, names, width)) for t in tables]
    return [table for table in tables if table.rows] or tables[:1], warnings[:1]
