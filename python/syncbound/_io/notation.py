"""Reads a spreadsheet's numbers, where 97.000 is 97 in one country and 97000 in another."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from .._schema.arguments import describe
from .numbers import number
from .text import plain


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    # India groups by twos above the thousands.
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping}]\d{{2,3}})*[{grouping}]\d{{3}}"
    return re.compile(rf"([+-]?(?:\d*|{grouped}))(?:[{mark}](\d*))?(e[+-]?\d{{1,4}}| ?%)?")


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}


def bare(text: str) -> str:
    """The text in lower case, without a word processor's signs or a sheet's leading apostrophe."""
    return " ".join(plain(text).split()).lstrip("'").lower()


def spellings(text: str) -> dict[str, str]:
    """The number as Python writes it, for each decimal mark under which the text is one."""
    found, word = {}, bare(text)
    for mark, pattern in _PATTERNS.items():
        if (match := pattern.fullmatch(word)) and (match[1].strip("+-") or match[2]):
            whole, fraction, end = match.groups("")
            digits = re.sub("[., ']", "", whole) + (f".{fraction}" if fraction else "")
            found[mark] = str(Decimal(f"{digits}e-2")) if "%" in end else digits + end
    return found


class Notation:
    """How one row writes its numbers. The unambiguous cells tell how to read the others."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._cells, self._delimiter = cells, delimiter

    @cached_property
    def _mark(self) -> str | None:
        marks = {next(iter(one)) for one in map(spellings, self._cells) if len(one) == 1}
        return marks.pop() if len(marks) == 1 else None

    def respelled(self, name: str, text: str, *, whole: bool) -> str:
        """Rewrites a number with a decimal point and no grouping. Other text stays as it is."""
        ways = spellings(text)
        if len(set(ways.values())) < 2:
            return next(iter(ways.values()), text)
        written = "." if "." in ways["."] else ","
        as_decimal, as_grouped = ways.pop(written), ways.popitem()[1]
        if whole and not as_decimal.endswith(".000"):
            return as_grouped
        # A sheet that separates cells by semicolons probably has decimal commas. It keeps our
        # decimal points only because it took those cells for text.
        if self._mark not in (written, None) and (written, self._delimiter) != (",", ";"):
            return as_grouped
        if self._mark == written or not whole:
            return as_decimal
        either = f"{number(name, as_decimal)} or {as_grouped}"
        raise ValueError(describe(name, text, f"{either}: the row does not show which, so type it"))
