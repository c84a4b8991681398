"""Reads a power delay profile's file: a table of delays, and of powers in dB."""

import re
from collections.abc import Sequence
from pathlib import Path

from .._schema.arguments import describe
from .delay_taps import Tap, seconds_in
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
from .unit_names import SIGNS

_TIME_UNIT = r"(?:[num]|nano|micro|milli)?(?:s|secs?|seconds?)"
_UNIT = rf"{_TIME_UNIT}|db[mrw]?"
_VALUE = re.compile(rf"(?i)'?({NUMBER}) ?({_UNIT})?")
_LONGEST_VALUE = 80  # In characters. The search in a longer cell could be slow.
_SPACE_BEFORE_UNIT = re.compile(rf"(?i)(?<=\d) (?=(?:{_UNIT})\b)")
_TWO_VALUES = re.compile(r"[\d.]+ ?[,;] ?-?\d")
# The s after one of these, as in a garbled micro sign or in "the user's", does not mean seconds.
_NOT_A_WORD_BREAK = re.compile(r"[^\0-\x7f]|['?](?=[a-zA-Z])")
_LOST_VALUE = re.compile(r"(?i)[-+]?(?:nan|inf|na|n/a|none|null|)|#.*")
_NUMBER_SIGN = re.compile(r"(?i)\b(tap|path|cluster) ?#")  # This # does not start a comment.
# These patterns are searched for in `heading_words`.
_POWER_HEADING = re.compile(r"\bd ?b[mrw]?\b|pow|pwr|gain|level|\bpdp\b|ampl|magn|atten|loss")
_DELAY_HEADING = re.compile(rf"delay|\btau\b|\btime\b|\b{_TIME_UNIT}$")
_NOT_A_POWER_IN_DB = re.compile(r"atten|loss|^(?!.*\bd ?b).*(?:\blin|ampl|magn|\bm?w\b)")
# A unit that follows a number, as in "delay spread 300 ns", is not the unit of the delays.
_DELAY_UNIT = re.compile(rf"(?<!\d )(?<!\d)\b{_TIME_UNIT}\b")
_ROLES = ("delays", "powers")
_TWO_COLUMNS = "keep one column of delays and one of powers in dB, or head them delay and power"


def _row(line: Line) -> list[Cell]:
    cells = []
    for text in split_cells(_SPACE_BEFORE_UNIT.sub("", re.sub(" +", " ", line.text))):
        value = _VALUE.fullmatch(text) if len(text) <= _LONGEST_VALUE else None
        cells.append(Cell(line.number, text, *(value.groups("") if value else ("", ""))))
    return cells


def _has_values(line: Line) -> bool:
    """Whether a line is a row, even one that a stray separator has split in another way."""
    return not line.is_comment and bool(count_numbers(_row(line)) or _TWO_VALUES.match(line.text))


def _role(heading: str) -> str:
    words = heading_words(heading)
    if _POWER_HEADING.search(words):
        return "powers"
    return "delays" if _DELAY_HEADING.search(words) and "spread" not in words else ""


def _words(row: Sequence[Cell]) -> str:
    return " ".join(cell.text for cell in row if not cell.number).strip()


def _is_heading(line: Line) -> bool:
    return set(map(_role, split_headings(line.text))) >= set(_ROLES)


def _first_row(lines: Sequence[Line]) -> int:
    """The index of the first line of taps, perhaps a damaged one, below any titles."""
    under_heading = False
    for index, line in enumerate(lines):
        row = _row(line)
        numbers = count_numbers(row)
        if _has_values(line):
            # A title may have numbers too, but it has more words than a row has labels.
            lost = len(row) == 2 and any(_LOST_VALUE.fullmatch(cell.text) for cell in row)
            if under_heading or lost or (numbers > 1 and len(_words(row).split()) < numbers):
                return index
        under_heading |= not numbers and _is_heading(line)
    raise ValueError("no line has a delay and a power in dB")


def _labelled_rows(lines: Sequence[Line]) -> list[Column] | None:
    """Reads a table that has a labelled row of delays and one of powers, as papers print it."""
    rows = (_row(line) for line in lines if not line.is_comment)
    labelled = [row for row in rows if count_numbers(row) > 1 and _role(_words(row))]
    if sorted(_role(_words(row)) for row in labelled) != list(_ROLES):
        return None
    columns = []
    for row in labelled:
        numbered = [index for index, cell in enumerate(row) if cell.number]
        columns.append(Column(_words(row), row[numbered[0] : numbered[-1] + 1]))
    if len(columns[0].cells) != len(columns[1].cells):
        raise LineError(labelled[1][0].line, "the rows of delays and of powers differ in length")
    return columns


def _columns(above: Sequence[Line], body: Sequence[Line]) -> list[Column]:
    """The columns that have numbers. The lines `above` the values may head them."""
    # A line of words, such as a footnote, is skipped. A line with any value must be a whole row.
    rows = [_row(line) for line in body if _has_values(line)]
    width = len(rows[0])
    for row in rows:
        if not count_numbers(row):
            raise LineError(row[0].line, "the row mixes separators: keep one kind")
        if count_numbers(row[width:]):
            raise LineError(row[0].line, f"the row has more values than the {width} of the first")
        row[:] = row[:width] + [Cell(row[0].line, "", "", "")] * (width - len(row))
    # The names and the units may be on two lines, and a title may have as many words as a row.
    headings = [split_headings(line.text) for line in above[-2:]]
    headings = [names for names in headings if len(names) == width and any(map(_role, names))]
    if not {_role(name) for names in headings for name in names} >= set(_ROLES):
        headings = []
    return [
        Column(" ".join(names[index] for names in headings), cells)
        for index, cells in enumerate(zip(*rows, strict=True))
        if count_numbers(cells)
    ]


def _delays_and_powers(columns: Sequence[Column]) -> Sequence[Column]:
    """Finds the two by their headings, or else by their units, their signs and their order."""
    named = [[column for column in columns if _role(column.heading) == role] for role in _ROLES]
    if all(len(found) == 1 for found in named):
        return [found[0] for found in named]
    if len(columns) == 3 and columns[0].is_index:
        columns = columns[1:]
    if len(columns) != 2:
        raise ValueError(f"the number of columns with values is {len(columns)}: {_TWO_COLUMNS}")

    def has_levels(column: Column) -> bool:
        return column.is_negative or any("db" in cell.unit.lower() for cell in column.cells)

    return sorted(columns, key=has_levels)


def _unit_words(text: str) -> str:
    return heading_words(_NOT_A_WORD_BREAK.sub("x", text))


def _delay_unit(heading: str, above: str) -> str:
    """The unit of delays that have none. It is in their heading, or in a line above the table."""
    for words in (_unit_words(heading), above):
        units = _DELAY_UNIT.findall(words)
        if len(set(map(seconds_in, units))) > 1:
            raise ValueError("the headings name several units of delay: keep one unit")
        if units or "normali" in words:
            return str(units[0]) if units else ""
    return ""


def _check_decibels(powers: Column, taps: Sequence[Tap], above: str) -> None:
    if _NOT_A_POWER_IN_DB.search(heading_words(powers.heading)):
        raise ValueError(describe("a heading", powers.heading, "that of powers in dB"))
    levels = {tap.power_db for tap in taps}
    says_decibels = re.search(r"\bd ?b", above) or any(cell.unit for cell in powers.cells)
    if not says_decibels and len(levels) > 1 and all(0 < level <= 1 for level in levels):
        raise ValueError("the powers look linear: convert them to dB, or write dB in their heading")


def _taps(lines: Sequence[Line]) -> list[Tap]:
    if columns := _labelled_rows(lines):
        body, titles = lines, [column.heading for column in columns]
    else:
        start = _first_row(lines)
        body, titles = lines[start:], [line.text for line in lines[:start]]
        columns = _columns(lines[:start], body)
    above = " ".join(map(_unit_words, titles))
    delays, powers = _delays_and_powers(columns)
    usual_unit = _delay_unit(delays.heading, above)
    marks = decimal_marks({"the delay": delays, "the power": powers}, body)
    taps = []
    for delay, power in zip(delays.cells, powers.cells, strict=True):
        size, level = cell_value("the delay", delay, marks), cell_value("the power", power, marks)
        with at_line(delay.line):
            if size < 0:
                raise ValueError(describe("the delay", delay.text, "at least 0"))
            if power.unit and not power.unit.lower().startswith("db"):
                raise ValueError(describe("the power", power.text, "in dB"))
            taps.append(Tap(size, seconds_in(delay.unit or usual_unit), level))
    _check_decibels(powers, taps, above)
    return taps


def read_taps(path: Path) -> list[Tap]:
    text = plain(input_text(read_input(path), path)).translate(SIGNS)
    with located(path):
        return _taps(table_lines(_NUMBER_SIGN.sub(r"\1", text)))
