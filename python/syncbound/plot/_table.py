"""Sorts a sweep's flat rows into curves, and draws the answers that rows hold."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._api.aliases import ALIASES
from .._api.ofdm import NR, OFDM
from .._io.shorthands import LAYOUT_KEYS
from .._schema import arguments
from .._schema.arguments import Reals
from .._schema.fields import FIELDS
from .._schema.settings import GRID_SETTINGS, OPTIONS
from . import _style

# The first of these columns that the rows have tells which question they answer.
_ANSWERS = {
    "result_std_error_db": "required_snr",
    "result_bits": "max_bits",
    "result_value": "error_probability",
}
# Only these can be swept. Other columns, such as a file's keys or a table's index, are ignored.
_PARAMETERS = {*FIELDS, *OPTIONS, *LAYOUT_KEYS, *GRID_SETTINGS}
_UNROUNDED = 9  # A number with this many characters was computed, not typed.


Row: TypeAlias = Mapping[str, Any]


def answer_of(rows: Sequence[Row]) -> str:
    """The name of the function whose results the rows hold."""
    for name, answer in _ANSWERS.items():
        if any(row.get(name) is not None for row in rows):
            return answer
    raise ValueError("rows has no answer to draw, but must be the rows of syncbound.sweep")


def curve(
    ax: Axes,
    x: ArrayLike,
    rows: Sequence[Row],
    answer: str,
    label: str | None,
    style: dict[str, Any],
) -> None:
    """Draws the rows' answers with their intervals. A row without an answer leaves a gap."""

    def column(name: str) -> Reals:
        return np.array([row.get(name) for row in rows], dtype=float)  # None becomes NaN.

    interval: tuple[ArrayLike, ArrayLike]
    if answer == "error_probability":
        value = column("result_value")
        interval = column("result_interval_low"), column("result_interval_high")
    elif answer == "max_bits":
        value, interval = column("result_bits"), (np.nan, np.nan)
    else:
        value = column("result_snr_db")
        if answer == "required_ebn0":  # An earlier release's row has no result_ebn0_db.
            for index, row in enumerate(rows):
                if not math.isnan(value[index]):  # An invalid row may have no rate.
                    value[index] -= 10 * math.log10(row["bits"] / row["blocklength"])
        interval = _style.around(value, column("result_std_error_db"))
    converged = [row.get("status") == "ok" for row in rows]
    _style.curve(ax, x, value, interval, converged, label=label, style=style)


class Table:
    """The rows of one sweep.

    Attributes:
        answer: The name of the function that the sweep called, or "required_ebn0".
        is_ofdm: Whether the rows' links have subcarriers.
    """

    def __init__(self, rows: Sequence[object], ebn0: bool) -> None:
        self._rows = [_parsed(row) for row in rows]
        names = dict.fromkeys(name for row in self._rows for name in row)
        answer = answer_of(self._rows)
        self.answer = "required_ebn0" if ebn0 and answer == "required_snr" else answer
        self.is_ofdm = self._has("subcarriers")
        self._per_bit = ebn0 and answer != "required_snr"
        self._values = {
            name: {_style.short(row.get(name)) for row in self._rows}
            for name in names
            if name in _PARAMETERS
        }
        derived = {self._derived(alias, name) for alias, name in ALIASES.items()}
        derived |= self._derived_from_layout() | self._derived_for_ofdm()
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

    def _derived_from_layout(self) -> set[str]:
        """A layout's keys give the pilot positions, and listed positions give the pilots' count."""
        derived = {"pilot_positions"} if any(map(self._has, LAYOUT_KEYS)) else set()
        return derived | {"pilots"} if self._follows("pilots", "pilot_positions") else derived

    def _derived_for_ofdm(self) -> set[str]:
        """A maker's arguments give the sizes and the pilots, and taps may give their own spread."""
        derived = {"delay_spread"} if self._follows("delay_spread", "delay_profile") else set()
        if self._has("symbols"):
            derived |= {*(NR if self._has("prbs") else OFDM).sources, "pilots"}
        return derived

    def _has(self, name: str) -> bool:
        return any(_style.is_number(row.get(name)) for row in self._rows)

    def _follows(self, name: str, source: str) -> bool:
        """Whether `source` varies, and each of its values comes with one value of `name`."""
        answered = [row for row in self._rows if row.get("result_value") is not None]
        pairs = {(_style.short(row.get(source)), _style.short(row.get(name))) for row in answered}
        return len(dict(pairs)) == len(pairs) > 1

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

    def curves(self, x: str) -> dict[tuple[str, ...], list[Row]]:
        """The rows along `x`, under the labels of each combination of the other parameters."""
        curves: dict[tuple[str, ...], list[Row]] = {}
        same = next((pair for pair in ALIASES.items() if x in pair), (x,))
        others = [name for name in self._swept if name not in same]
        for row in self._rows:
            if x in ALIASES.keys() | ALIASES.values() and not _style.is_number(row.get(x)):
                continue  # An invalid point has either the alias or what it replaces, not both.
            label = tuple(f"{name}={_style.short(row.get(name))}" for name in others)
            curves.setdefault(label, []).append(row)
        return curves


def _parsed(row: object) -> dict[str, Any]:
    """A row with numbers for a file's text, and `None` for its empty cells and pandas' NaN."""
    if not isinstance(row, Mapping):
        raise TypeError(arguments.describe("an entry of rows", row, "a row of syncbound.sweep"))

    def parse(value: Any) -> Any:
        if isinstance(value, str):
            try:
                value = float(value.removeprefix("'"))  # A results file writes -inf as '-inf.
            except ValueError:
                return value or None
        return None if isinstance(value, float) and math.isnan(value) else value

    parsed = {str(name): parse(value) for name, value in row.items()}
    # One mask gives another phase noise for each length of block, so its name labels the curve.
    if (mask := parsed.get("phase_noise_mask")) is not None:
        parsed["phase_noise"] = f"@{mask}"
    if (file := parsed.get("delay_profile_file")) is not None:  # Its taps would fill the legend.
        parsed["delay_profile"] = f"@{file}"
    return parsed
