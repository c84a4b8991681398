"""Checks the types of single arguments, and words the message for a bad one.

The core checks the ranges of values, and whether they fit together.
"""

import difflib
import numbers
import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

HUGE_BITS = 200  # A message does not quote a longer integer, which Python may refuse to print.
_MOST_TYPOS = 2  # The wrong characters in a misspelt name. Two swapped letters count as two.


class _Brief(reprlib.Repr):
    def repr_int(self, x: int, level: int) -> str:
        return "a huge number" if x.bit_length() > HUGE_BITS else super().repr_int(x, level)

    def repr_ndarray(self, x: NDArray[Any], level: int) -> str:
        return f"a {x.dtype} array of shape {x.shape}" if x.size > 4 else repr(x)[:60]


def describe(name: str, value: object, allowed: str) -> str:
    """The message for a bad argument, in the same form as the core's messages."""
    return f"{name} is {' '.join(_Brief().repr(value).split())}, but must be {allowed}"


def _typos(typed: str, name: str) -> int:
    """Counts the characters that are wrong, missing or extra."""
    edits = difflib.SequenceMatcher(None, typed, name).get_opcodes()
    return sum(max(a2 - a1, b2 - b1) for kind, a1, a2, b1, b2 in edits if kind != "equal")


def closest(word: str, known: Collection[str]) -> str | None:
    """The known name that `word` misspells or is a part of. Sharing one word is not enough."""
    typed = word[:100].lower().lstrip("-")
    bare = {name.lower().lstrip("-"): name for name in known}
    ranked = sorted(bare, key=lambda name: _typos(typed, name))
    allowed = min(len(typed) // 2, _MOST_TYPOS)
    close = [name for name in ranked[:1] if _typos(typed, name) <= allowed]
    words = set(re.split("[-_ ]", typed))
    close += [name for name in ranked if len(typed) > 2 and name.startswith(typed)]
    close += [name for name in ranked if len(typed) > 2 and typed in name]
    close += [name for name in ranked if words == set(re.split("[-_ ]", name))]
    return bare[close[0]] if close else None


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown name."""
    close = closest(word, known)
    return f"did you mean {close!r}?" if close else f"choose from {', '.join(known)}"


def canonical(name: str) -> str:
    """A name in lower case, with underscores in place of hyphens and spaces."""
    return re.sub(r"[\s-]+", "_", name.strip().lower())


def _scalar(value: object) -> Any:
    if not isinstance(value, np.generic | np.ndarray) or value.ndim:
        return value
    # Masked entries and times would turn into plain numbers.
    return None if np.ma.is_masked(value) or value.dtype.kind in "mM" else value.item()


def _is_real(number: object) -> bool:
    return isinstance(number, numbers.Real) and not isinstance(number, bool)


def is_list(value: object) -> bool:
    """Whether the value is a list of values in some form. Text and dicts do not count."""
    return np.iterable(value) and not isinstance(value, str | bytes | Mapping)


def real(name: str, value: object) -> float:
    number = _scalar(value)
    if not _is_real(number):
        raise TypeError(describe(name, value, "a real number"))
    try:
        return float(number) + 0.0  # -0.0 becomes 0.0.
    except OverflowError:
        raise ValueError(describe(name, value, "within the range of a float")) from None


def whole(name: str, value: object, low: int, high: int) -> int:
    """A count, which may be written as a float, like 1e6."""
    allowed = f"a whole number from {low} to {high}"
    number = _scalar(value)
    if not _is_real(number):
        raise TypeError(describe(name, value, allowed))
    if not low <= number <= high or number != int(number):
        raise ValueError(describe(name, number, allowed))
    return int(number)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(describe(name, value, "True or False"))
    return bool(value)


def choice(name: str, value: object, names: Collection[str]) -> str:
    allowed = "one of " + ", ".join(map(repr, names))
    if not isinstance(value, str):
        raise TypeError(describe(name, value, allowed))
    cleaned = canonical(value)
    if cleaned not in names:
        raise ValueError(describe(name, value, allowed))
    return cleaned
