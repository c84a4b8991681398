"""The text that Octave's `save` writes by default: variables, each under a few comments."""

import math
import re
from collections.abc import Iterator

import numpy as np

from .arrays import check_size
from .numbers import number

_NAME = re.compile(r"^[#%] name: (\S+)\s+[#%] type: (?:global )?(.*\S)[ \t]*\n", re.MULTILINE)
_CONTAINERS = ("scalar struct", "struct", "cell")
_NUMERIC = re.compile(r"(?:(?:float|complex|bool|u?int\d+) )*matrix")
_MOST_DEPTH = 20


def is_octave(text: str) -> bool:
    return bool(_NAME.search(text))


def _count(body: str, key: str) -> int | None:
    found = re.search(rf"^[#%] {key}: (\d{{1,9}})\s*$", body, re.MULTILINE)
    return int(found[1]) if found else None


def _lines(body: str) -> list[str]:
    return [line for line in body.split("\n") if line.strip() and line[0] not in "#%"]


def _sizes(body: str) -> list[int]:
    """They stand on the first line of a variable that gives its number of axes."""
    words = "".join(_lines(body)[:1]).split()
    if not all(re.fullmatch("[0-9]{1,9}", word) for word in words) or len(words) > _MOST_DEPTH:
        raise ValueError("it is a damaged Octave file: an array's sizes are no counts")
    return list(map(int, words))


def _members(kind: str, body: str) -> int:
    """The variables that follow a struct or a cell array, and are its own."""
    if kind != "cell":
        return _count(body, "length") or 0
    if _count(body, "ndims"):
        return math.prod(_sizes(body))
    return (_count(body, "rows") or 0) * (_count(body, "columns") or 0)


def _table(kind: str, body: str) -> list[list[str]] | None:
    """A numeric variable's rows; `None` for any other."""
    rows = [re.sub(r"\(([^,() ]*),([^,() ]*)\)", r"\1+\2j", one).split() for one in _lines(body)]
    if kind.endswith("range") and rows and len(rows[0]) >= 3:
        start, stop, step = (number("a range's end or step", word) for word in rows[0][:3])
        steps = (stop - start) / step + 1e-9 if step else -1  # The end may be rounded.
        if not math.isfinite(steps):
            raise ValueError("it has a range without an end")
        check_size(count := math.floor(steps) + 1)
        return [[repr(start + k * step) for k in range(count)]]
    if not _NUMERIC.fullmatch(kind):
        return None
    if not _count(body, "ndims"):
        if rows and _count(body, "rows") not in (None, len(rows)):
            raise ValueError("it is a damaged Octave file: a matrix has lost or gained a row")
        return rows
    # The sizes come first, and then the values, column by column.
    sizes = _sizes(body)
    cells = [cell for row in rows[1:] for cell in row]
    if len(cells) != math.prod(sizes):
        raise ValueError("it is a damaged Octave file: a matrix has lost or gained a value")
    table = np.squeeze(np.reshape(cells, sizes, order="F"))
    return np.atleast_2d(table).tolist() if table.ndim <= 2 else None


def _walk(
    variables: Iterator[tuple[str, str, str]], count: float, outer: str, depth: int
) -> Iterator[tuple[str, list[list[str]]]]:
    if depth > _MOST_DEPTH:
        raise ValueError("its structs are nested too deeply")
    at = 0
    while at < count and (variable := next(variables, None)):
        at += 1
        name, kind, body = variable
        path = f"{outer}{{{at}}}" if name == "<cell-element>" else f"{outer}.{name}".lstrip(".")
        if kind in _CONTAINERS:
            yield from _walk(variables, _members(kind, body), path, depth + 1)
        elif (table := _table(kind, body)) and sum(map(len, table)) > 1:
            yield path, table


def read_octave(text: str) -> dict[str, str]:
    """Each numeric variable with more than one value, as a table in text."""
    parts = _NAME.split(text)[1:]
    variables = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    found = _walk(variables, math.inf, "", 0)
    return {name: "\n".join(map(" ".join, table)) for name, table in found}
