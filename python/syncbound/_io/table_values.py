"""Reads the numbers in the columns of a mask or a delay profile, with either decimal mark."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from .._schema.arguments import describe
from .notation import spellings
from .table_lines import Line, content_lines
from .text import LineError

NUMBER = r"[-+]?[.,]?\d(?:[\d.,' ]*[\d.])?(?:e[-+]?\d+)?"  # The pattern of a cell's number.
_MOST_CELLS = 200_000  # A wrong file must not take long to refuse.
_RULE = re.compile(r"[-=_+|:,;\"\s]*")


class Cell(NamedTuple):
    """A cell of a table. `number` is empty if the cell holds no number."""

    line: int
    text: str
    number: str
    unit: str

    @property
    def is_negative(self) -> bool:
        return self.number.startswith("-")


class Column(NamedTuple):
    heading: str
    cells: Sequence[Cell]

    @property
    def is_negative(self) -> bool:
        """A column of levels in dB may have some positive values, but not all of them are."""
        return any(cell.is_negative for cell in self.cells)

    @property
    def is_index(self) -> bool:
        texts = [cell.text for cell in self.cells]
        return any(texts == [str(first + at) for at in range(len(texts))] for first in (0, 1))


def table_lines(text: str) -> list[Line]:
    """The lines with content, without those that only draw a rule or have empty cells."""
    if len(re.findall(r"[,;|]|\s+", text)) > _MOST_CELLS:
        raise ValueError(f"there are too many cells: the limit is {_MOST_CELLS}")
    return [line for line in content_lines(text) if not _RULE.fullmatch(line.text)]


def count_numbers(row: Sequence[Cell]) -> int:
    return sum(bool(cell.number) for cell in row)


def _readings(name: str, cell: Cell) -> dict[str, str]:
    """The cell's number under each decimal mark that it may have been written with."""
    if not (readings := spellings(cell.number)):
        raise LineError(cell.line, describe(name, cell.text, "a number"))
    if cell.is_negative and len(set(readings.values())) > 1:  # No level is in the thousands.
        return {mark: text for mark, text in readings.items() if mark in cell.number}
    return readings


def cell_value(name: str, cell: Cell, marks: set[str]) -> Decimal:
    """`marks` has the decimal marks that the table's other cells show."""
    readings = _readings(name, cell)
    values = {Decimal(readings[mark]) for mark in readings.keys() & marks or readings}
    if len(values) > 1:
        either = " or ".join(f"{value.normalize():f}" for value in sorted(values))
        raise LineError(cell.line, f"{name} {cell.text} may be {either}: write one of the two")
    return values.pop()


def decimal_marks(columns: Mapping[str, Column], body: Sequence[Line]) -> set[str]:
    """The columns are keyed by the name of a value. The first may have values in the thousands."""
    readings = [_readings(name, cell) for name in columns for cell in columns[name].cells]
    marks = {mark for one in readings if len(one) == 1 for mark in one}
    # Where no cell shows the mark, 1.000 is 1 only in a column that always has decimals. A table
    # with semicolons probably comes from a country in which it is 1000.
    has_decimals = all("." in cell.number for cell in next(iter(columns.values())).cells)
    if not marks and has_decimals and not any(";" in line.text for line in body):
        return {"."}
    return marks
