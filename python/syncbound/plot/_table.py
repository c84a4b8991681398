"""Sorts a sweep's flat rows into curves."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._api.aliases import ALIASES
from .._schema import arguments
from .._schema.fields import FIELDS
from .._schema.settings import OPTIONS
from . import _style

# The first of these columns that the rows have tells which question they answer.
_ANSWERS = {
    "result_std_error_db": "required_snr",
    "result_bits": "max_bits",
    "result_value": "error_probability",
}
# Only these can be swept. Other columns, such as a file's keys or a table's index, are ignored.
_PARAMETERS = {*FIELDS, *OPTIONS}
_UNROUNDED = 9  # A number with this many characters was computed, not typed.


class Point(NamedTuple):
    x: Any
    value: float
    low: Any
    high: Any
    converged: bool


class Table:
    """The rows of one sweep.

    Attributes:
        answer: The name of the function that the sweep called, or "required_ebn0".
    """

    def __init__(self, rows: Sequence[object], ebn0: bool) -> None:
        self._rows = [_parsed(row) for row in rows]
        names = dict.fromkeys(name for row in self._rows for name in row)
        answers = [
            answer
            for name, answer in _ANSWERS.items()
            if any(row.get(name) is not None for row in self._rows)
        ]
        if not answers:
            raise ValueError("rows has no answer to draw, but must be the rows of syncbound.sweep")
        self.answer = "required_ebn0" if ebn0 and answers[0] == "required_snr" else answers[0]
        self._per_bit = ebn0 and answers[0] != "required_snr"
        self._values = {
            name: {_style.short(row.get(name)) for row in self._rows}
            for name in names
            if name in _PARAMETERS
        }
        derived = {self._derived(alias, name) for alias, name in ALIASES.items()}
        varied = [name for name, values in self._values.items() if len(values) > 1]
        self._swept = [name for name in varied if name not in derived]

    def _derived(self, alias: str, name: str) -> str:
        """Which of the two was computed from the other. It has more values, or unrounded values."""
        answered = [row for row in self._rows if row.get("result_value") is not None]
        if not all(_style.is_number(row.get(one)) for row in answered for one in (alias, name)):
            return alias

        def spread(one: str) -> tuple[int, bool]:
            values = {_style.short(row[one]) for row in answered}
            return len(values), any(len(value) >= _UNROUNDED for value in values)

        return max(alias, name, key=spread)

    def is_numeric(self, name: str) -> bool:
        return all(_style.is_number(row.get(name)) for row in self._rows)

    def horizontal(self, x: object) -> str:
        """The parameter for the x axis. This checks `x`, or chooses a parameter if it is `None`."""
        name = self._chosen(x)
        if self._per_bit and (self.answer == "max_bits" or name not in ("snr_db", "ebn0_db")):
            raise ValueError("ebn0 is for rows of required_snr, or for errors against the SNR")
        return self._chosen("ebn0_db") if self._per_bit else name

    def _chosen(self, x: object) -> str:
        if x is not None:
            return arguments.choice("x", x, self._values)
        if not self._swept:
            raise ValueError(f"nothing was swept, so x must be one of {', '.join(self._values)}")

        def rank(name: str) -> tuple[bool, bool, int]:
            return name in ("snr_db", "ebn0_db"), self.is_numeric(name), len(self._values[name])

        return max(self._swept, key=rank)

    def curves(self, x: str) -> dict[tuple[str, ...], list[Point]]:
        """The points along `x`, under the labels of each combination of the other parameters."""
        curves: dict[tuple[str, ...], list[Point]] = {}
        same = next((pair for pair in ALIASES.items() if x in pair), (x,))
        others = [name for name in self._swept if name not in same]
        for row in self._rows:
            if x in ALIASES.keys() | ALIASES.values() and not _style.is_number(row.get(x)):
                continue  # An invalid point has either the alias or what it replaces, not both.
            label = tuple(f"{name}={_style.short(row.get(name))}" for name in others)
            curves.setdefault(label, []).append(self._point(row, x))
        return curves

    def _point(self, row: Mapping[str, Any], x: str) -> Point:
        def found(name: str) -> float:
            value = row.get(f"result_{name}")
            return math.nan if value is None else float(value)

        low: Any
        high: Any
        if self.answer.startswith("required"):
            value = found("snr_db")
            if self.answer == "required_ebn0" and not math.isnan(value):
                # An earlier release's row has no result_ebn0_db.
                value -= 10 * math.log10(row["bits"] / row["blocklength"])
            low, high = _style.around(value, found("std_error_db"))
        elif self.answer == "max_bits":
            value, low, high = found("bits"), math.nan, math.nan
        else:
            value, low, high = found("value"), found("interval_low"), found("interval_high")
        return Point(row.get(x), value, low, high, row.get("status") == "ok")


def _parsed(row: object) -> dict[str, Any]:
    """A row with numbers for a file's text, and `None` for its empty cells and pandas' NaN."""
    if not isinstance(row, Mapping):
        raise TypeError(arguments.describe("an entry of rows", row, "a row of syncbound.sweep"))

    def parse(value: Any) -> Any:
        if isinstance(value, str):
            try:
                value = float(value)
            except ValueError:
                return value or None
        return None if isinstance(value, float) and math.isnan(value) else value

    return {str(name): parse(value) for name, value in row.items()}
