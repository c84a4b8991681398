"""Sorts a sweep's flat rows into curves."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .. import _arguments, _curves
from .._link import FIELDS
from .._questions import QUESTIONS

# The column that tells each question's rows from those of the questions after it.
_ANSWERS = {
    "result_std_error_db": "required_snr",
    "result_bits": "max_bits",
    "result_value": "error_probability",
}
# What can be swept. Other columns, such as a file's keys or a table's index, tell no curves apart.
_PARAMETERS = set(FIELDS).union(*(question.options for question in QUESTIONS.values()))


class Point(NamedTuple):
    asked: Any
    value: float
    low: Any
    high: Any
    converged: bool


class Table:
    """The rows of one sweep.

    Attributes:
        answer: The name of the function that the sweep called.
    """

    def __init__(self, rows: Sequence[object]) -> None:
        self._rows = [_parsed(row) for row in rows]
        names = dict.fromkeys(name for row in self._rows for name in row)
        answers = [
            answer
            for name, answer in _ANSWERS.items()
            if any(row.get(name) is not None for row in self._rows)
        ]
        if not answers:
            raise ValueError("rows has no answer to draw, but must be the rows of syncbound.sweep")
        self.answer = answers[0]
        self._asked = {
            name: {_curves.short(row.get(name)) for row in self._rows}
            for name in names
            if name in _PARAMETERS
        }
        self._swept = [name for name, values in self._asked.items() if len(values) > 1]

    def horizontal(self, x: object) -> str:
        """The parameter for the x axis: `x`, checked, or the most telling one for `None`."""
        if x is not None:
            return _arguments.choice("x", x, self._asked)
        if not self._swept:
            raise ValueError(f"nothing was swept, so x must be one of {', '.join(self._asked)}")

        def rank(name: str) -> tuple[bool, bool, int]:
            numeric = all(_curves.is_number(row.get(name)) for row in self._rows)
            return name == "snr_db", numeric, len(self._asked[name])

        return max(self._swept, key=rank)

    def curves(self, x: str) -> dict[str, list[Point]]:
        """The points along `x`, under a label for each combination of the other parameters."""
        curves: dict[str, list[Point]] = {}
        for row in self._rows:
            label = ", ".join(f"{k}={_curves.short(row.get(k))}" for k in self._swept if k != x)
            curves.setdefault(label, []).append(self._point(row, x))
        return curves

    def _point(self, row: Mapping[str, Any], x: str) -> Point:
        def found(name: str) -> float:
            value = row.get(f"result_{name}")
            return math.nan if value is None else float(value)

        low: Any
        high: Any
        if self.answer == "required_snr":
            value = found("snr_db")
            low, high = _curves.around(value, found("std_error_db"))
        elif self.answer == "max_bits":
            value, low, high = found("bits"), math.nan, math.nan
        else:
            value, low, high = found("value"), found("interval_low"), found("interval_high")
        return Point(row.get(x), value, low, high, row.get("status") == "ok")


def _parsed(row: object) -> dict[str, Any]:
    """A row with numbers for a file's text, and `None` for its empty cells and pandas' NaN."""
    if not isinstance(row, Mapping):
        raise TypeError(_arguments.describe("an entry of rows", row, "a row of syncbound.sweep"))

    def parse(value: Any) -> Any:
        if isinstance(value, str):
            try:
                value = float(value)
            except ValueError:
                return value or None
        return None if isinstance(value, float) and math.isnan(value) else value

    return {str(name): parse(value) for name, value in row.items()}
