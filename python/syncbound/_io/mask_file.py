"""Reads a phase-noise mask: a table of offsets from the carrier, and of levels in dBc/Hz."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._schema.arguments import Reals, describe
from .phase_noise import HIGHEST_LEVEL, LOWEST_LEVEL
from .table_lines import Line, heading_words, split_cells, split_headings
from .table_values import (
    NUMBER,
    Cell,
    Column,
    cell_value,
    count_numbers,
    decimal_marks,
    table_lines,
)
from .text import LineError, at_line, input_text, located, plain, read_input
from .unit_names import OFFSETS, prefix_factor

_LOWEST_OFFSET_HZ, _HIGHEST_OFFSET_HZ = 1e-6, 1e12  # No analyser measures beyond these offsets.
# A wrong file must not take long to refuse. Columns after the last of these are not looked at.
_MOST_COLUMNS = 32
_LEVEL_UNIT = r"dbc?(?: ?/ ?hz)?"
_UNIT = rf"{_LEVEL_UNIT}|[kmg]?hz|[kmg]"
# Data sheets write cells such as "@ 10 kHz offset" and "< -80 dBc/Hz".
_VALUE = re.compile(rf"(?i)[@<≤']? ?(?P<number>{NUMBER}) ?(?P<unit>{_UNIT})?(?: ?offset)?:?")
_SPACE_IN_VALUE = re.compile(
    rf"(?i)(?<=\d) (?=(?:{_UNIT})\b)|(?<=[@<≤]) |(?<=hz) (?=offset)|(?<=dbc) (?=/)|(?<=/) (?=hz)"
)
_NEGATIVE_NUMBER = re.compile(r"(?<![\w.])-\d")
_LOST_VALUE = re.compile(r"(?i)[-+]?(?:nan|inf|na|n/a|none|null|)|#.*")
# These patterns are searched for in `heading_words`.
_LEVEL_HEADING = re.compile(r"\bd ?bc?(?:hz)?\b|noise|\blevel\b|\bssb\b|\bl f\b|^l$|\bpn\b")
_OFFSET_HEADING = re.compile(r"offset|freq|^f\b|\b[kmg]? ?hz\b")
_OTHER_DENSITY = re.compile(r"(?i)(?:dbm|dbw|dbv|rad\W{0,2}[2²]\W?) ?[/_] ?hz")
# A unit that follows a number, as in "carrier 2.4 GHz", or follows dBc is not the offsets' unit.
_NOT_THE_OFFSET_UNIT = re.compile(r"(?i)(?<![a-z\d])\d+ ?[kmg]?hz|dbc?[\W_]{0,3}(?:per.?)?hz")
# A small prefix must start a word, and a capital may follow a name, as in OffsetKHz.
_OFFSET_UNIT = re.compile(
    r"(?:(?<![a-zA-Z])[kmg]?|[kKMG]|(?<![a-zA-Z])(?i:kilo|mega))(?i:hz|hertz)"
)
_SPLIT_UNIT = re.compile(r"(?i)(?<=(?<![a-z])[kmg])[ _-](?=hz)")  # As in offset_k_hz.
# An analyser lists its settings above the trace, in lines such as "Center Freq;2400;MHz".
_SETTING = re.compile(r"[,;\t:=|] *\"?[-+]?\d[\d.,eE+-]*\"? *(?:[,;\t|]|$)")
_ROLES = {"offsets", "levels"}
_TWO_COLUMNS = "keep one column of offsets and one column of levels in dBc/Hz"


def _row(line: Line) -> list[Cell]:
    cells = []
    for text in split_cells(_SPACE_IN_VALUE.sub("", re.sub(" +", " ", line.text))):
        value = _VALUE.fullmatch(text[:80])
        cells.append(Cell(line.number, text, *(value.groups("") if value else ("", ""))))
    return cells


def _role(heading: str) -> str:
    words = heading_words(heading)
    if _LEVEL_HEADING.search(words):
        return "levels"
    return "offsets" if _OFFSET_HEADING.search(words) and "carrier" not in words.split()[:1] else ""


def _is_heading(line: Line) -> bool:
    roles = set(map(_role, split_headings(line.text)))
    return roles >= _ROLES and not count_numbers(_row(line))


def _starts_values(line: Line, under_heading: bool) -> bool:
    """Whether a line is the first row, perhaps a damaged one, and not a title or a setting."""
    row = _row(line)
    numbers, has_level = count_numbers(row), bool(_NEGATIVE_NUMBER.search(line.text))
    if under_heading:
        return has_level or bool(row[0].number)
    if numbers == 1:
        return len(row) == 2 and any(_LOST_VALUE.fullmatch(cell.text) for cell in row)
    # A title may have numbers too, but it has more words than a row has labels.
    words = sum(len(cell.text.split()) for cell in row if not cell.number)
    return numbers > 1 and (not words or (has_level and words < numbers))


def _first_row(lines: Sequence[Line]) -> int:
    under_heading = False
    for index, line in enumerate(lines):
        if not line.is_comment and _starts_values(line, under_heading):
            return index
        under_heading |= _is_heading(line)
    raise ValueError("no line has an offset and a level in dBc/Hz")


def _rows_as_columns(lines: Sequence[Line]) -> list[Column] | None:
    """Reads a data sheet's table, which has a row of offsets and a row of levels."""
    all_rows = (_row(line) for line in lines if not line.is_comment)
    rows = list(itertools.islice((row for row in all_rows if count_numbers(row) > 1), 3))
    if len(rows) != 2:
        return None
    columns = []
    for row in rows:
        numbered = [index for index, cell in enumerate(row) if cell.number]
        first, end = numbered[0], numbered[-1] + 1
        labels = (cell.text for cell in (*row[:first], *row[end:]))
        columns.append(Column(" ".join(labels), row[first:end]))
    if columns[0].is_negative == columns[1].is_negative:
        return None
    levels = max(columns, key=lambda column: column.is_negative)
    if not all(cell.is_negative for cell in levels.cells if cell.number):
        return None
    if len(columns[0].cells) != len(columns[1].cells):
        raise LineError(rows[1][0].line, "the rows of offsets and of levels differ in length")
    return columns


def _columns(above: Sequence[Line], body: Sequence[Line]) -> list[Column]:
    """The columns that have numbers. The lines `above` the values may head them."""
    # A line of words, such as a footnote, is skipped. A line with any value must be a whole row.
    rows = [
        row
        for line in body
        if not line.is_comment
        and (count_numbers(row := _row(line)) or _NEGATIVE_NUMBER.search(line.text))
    ]
    width = min(max(map(len, rows)), _MOST_COLUMNS)
    for row in rows:  # A row may lack its last cells, such as a note.
        row[:] = row[:width] + [Cell(row[0].line, "", "", "")] * (width - len(row))
    # The names and the units may be on two lines.
    headings = [split_headings(line.text) for line in above[-2:] if not _SETTING.search(line.text)]
    headings = [names for names in headings if len(names) == width and any(map(_role, names))]
    if not {_role(name) for names in headings for name in names} >= _ROLES:
        headings = []  # A title may have as many words as the table has columns.
    return [
        Column(" ".join(names[index] for names in headings), cells)
        for index, cells in enumerate(zip(*rows, strict=True))
        if count_numbers(cells)
    ]


def _column_of(role: str, columns: Sequence[Column]) -> Column:
    """Finds the offsets or the levels by their heading, or else by their sign."""
    named = [column for column in columns if _role(column.heading) == role]
    found = [column for column in named or columns if column.is_negative == (role == "levels")]
    found = [column for column in found if not column.is_index] or found
    if not found:
        sign = "negative" if role == "levels" else "positive"
        raise ValueError(f"there is no column of {role}, which are {sign} numbers")
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns could be the {role}: {_TWO_COLUMNS}")
    return found[0]


def _offset_unit(heading: str, above: Sequence[Line]) -> str:
    """The unit of offsets that have none. It is in their heading, or in a line above the table."""
    for texts in ([heading], [line.text for line in above if not _SETTING.search(line.text)]):
        text = _SPLIT_UNIT.sub("", "\n".join(texts))
        units = _OFFSET_UNIT.findall(_NOT_THE_OFFSET_UNIT.sub(" ", text))
        if len({prefix_factor(unit, *OFFSETS) for unit in units}) > 1:
            raise ValueError("the headings name several units of offset: keep one unit")
        if units:
            return str(units[0])
    return "Hz"


def _points(lines: Sequence[Line]) -> dict[float, float]:
    """The level at each offset in hertz."""
    start = _first_row(lines)
    above, body = lines[:start], lines[start:]
    columns = _rows_as_columns(lines) or _columns(above, body)
    levels, offsets = _column_of("levels", columns), _column_of("offsets", columns)
    headings = levels.heading or " ".join(line.text for line in above[-2:])
    if other := _OTHER_DENSITY.search(headings):
        raise ValueError(f"the levels are in {other[0]}, but must be in dBc/Hz")
    usual_unit = _offset_unit(offsets.heading, above)
    marks = decimal_marks({"the offset": offsets, "the level": levels}, body)
    points: dict[float, float] = {}
    for offset_cell, level_cell in zip(offsets.cells, levels.cells, strict=True):
        size, level = (
            cell_value("the offset", offset_cell, marks),
            float(cell_value("the level", level_cell, marks)),
        )
        with at_line(offset_cell.line):
            offset = float(size * (prefix_factor(offset_cell.unit or usual_unit, *OFFSETS) or 0))
            if not _LOWEST_OFFSET_HZ <= offset <= _HIGHEST_OFFSET_HZ:
                allowed = f"from {_LOWEST_OFFSET_HZ:g} to {_HIGHEST_OFFSET_HZ:g} Hz"
                raise ValueError(describe("the offset", offset_cell.text, allowed))
            in_decibels = re.fullmatch(f"(?i)(?:{_LEVEL_UNIT})?", level_cell.unit)
            if not (in_decibels and LOWEST_LEVEL <= level <= HIGHEST_LEVEL):
                allowed = f"from {LOWEST_LEVEL} to {HIGHEST_LEVEL} dBc/Hz"
                raise ValueError(describe("the level", level_cell.text, allowed))
            if points.setdefault(offset, level) != level:
                raise ValueError(f"the offset {offset_cell.text} has a second level: keep one")
    return points


def read_mask(path: Path) -> tuple[Reals, Reals]:
    """The offsets in hertz, in increasing order, and their levels in dBc/Hz."""
    text = plain(input_text(read_input(path), path))
    with located(path):
        points = _points(table_lines(text))
    offsets = sorted(points)
    return np.array(offsets), np.array([points[offset] for offset in offsets])
