"""A value as the text of a CSV cell, and back, also after a spreadsheet has saved it."""

import math
import re
import reprlib
from typing import Any

from .._arguments import describe
from .._files.numbers import number
from .._files.text import plain

_SYMBOLIC = re.compile(r"(^|;)(?=[ \"]*[=+\-@])")
_GROUPED = re.compile(r"\d{1,3}(?:[., ']\d{3})+")
_FLAGS = {
    # A spreadsheet writes TRUE and FALSE in its user's language.
    "true": ("1", "yes", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar", "sant"),
    "false": ("0", "no", "falsch", "faux", "falso", "onwaar", "falskt"),
}


def harmless(text: str) -> str:
    """One printable ASCII line that no spreadsheet takes for a formula, even if split at ";"."""
    line = " ".join(text.split()).replace("±", "+/-").encode("ascii", "backslashreplace").decode()
    return _SYMBOLIC.sub(r"\1'", re.sub("[^ -~]", "?", line))


def _item(value: complex) -> str:
    if isinstance(value, complex):
        return f"{_item(value.real)}{'-' if value.imag < 0 else '+'}{_item(abs(value.imag))}i"
    return repr(value + 0).removesuffix(".0")


def cell(value: object) -> str:
    """Floats keep every bit. The brackets keep a sequence from starting with a sign."""
    if value is None:
        return ""
    if isinstance(value, float):
        return harmless("-inf") if value == -math.inf else repr(value)
    if isinstance(value, tuple):
        return f"[{' '.join(map(_item, value))}]"
    return harmless(value) if isinstance(value, str) else str(value)


def refused_cell(value: object) -> str:
    """For a value of the grid that is of no use, and so may be anything."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    value = value.item() if getattr(value, "ndim", None) == 0 and hasattr(value, "item") else value
    if isinstance(value, int | float | None):
        return cell(value)
    text = value[:200] if isinstance(value, str) else reprlib.repr(value)
    return harmless(re.sub(r" at 0x[0-9a-f]+", "", text))


def read_cell(name: str, text: str, kind: type) -> Any:
    """A result. In a real one, a comma is a decimal mark; in a count, it groups thousands."""
    word = plain(text).strip().lstrip("'").lower()
    if not word:
        return None
    if kind is int and _GROUPED.fullmatch(word):
        return int(re.sub(r"\D", "", word))
    value = number(name, word.replace(",", "."))
    if kind is int and not isinstance(value, int):
        raise ValueError(describe(name, text, "a whole number"))
    return kind(value)


def same(text: str, expected: str, *, rounded: bool) -> bool:
    """Whether a cell says `expected`; if `rounded`, to the three digits that a sheet may keep."""
    if text == expected:
        return True
    found, wanted = (" ".join(plain(one).split()).lstrip("'").lower() for one in (text, expected))
    if found == wanted or found in _FLAGS.get(wanted, ()):
        return True
    if _GROUPED.fullmatch(found) and re.sub(r"\D", "", found) == wanted.removesuffix(".0"):
        return True
    try:
        value, goal = number("", found.replace(",", ".")), number("", wanted)
    except ValueError:
        return False
    if isinstance(goal, int) and not (rounded and abs(goal) >= 1e6):
        return value == goal
    return math.isclose(value, goal, rel_tol=5e-3 if rounded else 1e-12)
