"""Converts values to the text of CSV cells and back, also after a spreadsheet has saved them."""

import math
import re
import reprlib
from typing import Any

from .._api.limits import LIMITS
from .._io.notation import Notation, bare, spellings
from .._io.numbers import number
from .._schema.arguments import HUGE_BITS, describe
from .._schema.wording import index_ranges

_LONGEST_REFUSED = 200  # The characters of a refused value that its cell keeps.
# A sheet's default format shows a number to as few as three digits, and large counts as 1.23E+06.
_SHEET_ROUNDING, _ROUNDED_COUNTS_FROM = 5e-3, 1e6
_FORMULA_START = re.compile(r"(^|;)(?=[ \"]*[=+\-@])")
_FLAGS = {
    # A spreadsheet writes TRUE and FALSE in its user's language.
    "true": ("1", "yes", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar", "sant"),
    "false": ("0", "no", "falsch", "faux", "falso", "onwaar", "falskt"),
}


def harmless(text: str) -> str:
    """One printable ASCII line that no spreadsheet takes for a formula, even if split at ";"."""
    line = " ".join(text.split()).replace("±", "+/-").encode("ascii", "backslashreplace").decode()
    return _FORMULA_START.sub(r"\1'", re.sub("[^ -~]", "?", line))


def _item(value: complex | tuple[float, ...]) -> str:
    if isinstance(value, tuple):
        return cell(value)
    if isinstance(value, complex):
        return f"{_item(value.real)}{'-' if value.imag < 0 else '+'}{_item(abs(value.imag))}i"
    return repr(value + 0).removesuffix(".0")


def cell(value: object) -> str:
    """A value's cell. Floats keep every bit, and brackets keep a sign from starting a sequence."""
    if value is None:
        return ""
    if isinstance(value, float):
        return harmless("-inf") if value == -math.inf else repr(value)
    if isinstance(value, tuple):
        # Only OFDM has this many pilot positions, which one by one could overflow a sheet's cell.
        if len(value) > LIMITS["pilots"] and type(value[0]) is int:
            return f"[{index_ranges(value)}]"
        return f"[{' '.join(map(_item, value))}]"
    return harmless(value) if isinstance(value, str) else str(value)


def refused_cell(value: object) -> str:
    """The cell for a value of the grid that failed its check, and so may be of any type."""
    if isinstance(value, int) and value.bit_length() > HUGE_BITS:
        return "a huge number"
    value = value.item() if getattr(value, "ndim", None) == 0 and hasattr(value, "item") else value
    if isinstance(value, int | float | None):
        return cell(value)
    text = value[:_LONGEST_REFUSED] if isinstance(value, str) else reprlib.repr(value)
    return harmless(re.sub(r" at 0x[0-9a-f]+", "", text))


def read_cell(name: str, text: str, kind: type, notation: Notation) -> Any:
    """Reads a result of the type `kind`. An empty cell gives `None`."""
    if not bare(text):
        return None
    if kind is str:
        return harmless(text)
    if kind is bool:
        if not (same(text, "True") or same(text, "False")):
            raise ValueError(describe(name, text, "True or False"))
        return same(text, "True")
    value = number(name, bare(notation.respelled(name, text, whole=kind is int)))
    if kind is int and not isinstance(value, int):
        raise ValueError(describe(name, text, "a whole number"))
    return kind(value)


def _close(value: float, goal: float, rounded: bool) -> bool:
    if isinstance(goal, int) and not (rounded and abs(goal) >= _ROUNDED_COUNTS_FROM):
        return value == goal
    return math.isclose(value, goal, rel_tol=_SHEET_ROUNDING if rounded else 1e-12)


def same(text: str, expected: str, *, rounded: bool = False) -> bool:
    """Whether a cell says `expected`.

    With `rounded`, a number may use either decimal mark, and need only agree to the three digits
    that a spreadsheet may keep.
    """
    if text == expected:
        return True
    found, wanted = bare(text), bare(expected)
    if found == wanted or found in _FLAGS.get(wanted, ()):
        return True
    ways = (rounded and spellings(found).values()) or [found]
    try:
        return any(_close(number("", way), number("", wanted), rounded) for way in ways)
    except ValueError:
        return False
