"""Finds the numeric arrays in the text format that Octave's `save` writes by default.

Each variable has comment lines such as "# name: x" and "# type: matrix", followed by its values.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from ..numbers import number
from .layouts import check_size

_VARIABLE_HEADER = re.compile(
    r"^[#%] name: (\S+)\s+[#%] type: (?:global )?(.*\S)[ \t]*\n", re.MULTILINE
)
_CONTAINER_TYPES = ("scalar struct", "struct", "cell")
_NUMERIC_TYPE = re.compile(r"(?:(?:float|complex|bool|u?int\d+) )*matrix")
_COMPLEX_PAIR = re.compile(r"\(([^,() ]*),([^,() ]*)\)")
_MAX_DEPTH = 20


def is_octave(text: str) -> bool:
    return bool(_VARIABLE_HEADER.search(text))


def _header_field(body: str, key: str) -> int | None:
    found = re.search(rf"^[#%] {key}: (\d{{1,9}})\s*$", body, re.MULTILINE)
    return int(found[1]) if found else None


def _value_lines(body: str) -> list[str]:
    return [line for line in body.split("\n") if line.strip() and line[0] not in "#%"]


def _shape(body: str) -> list[int]:
    """Reads the shape of an array that has "# ndims", from the first line of values."""
    words = "".join(_value_lines(body)[:1]).split()
    if not all(re.fullmatch("[0-9]{1,9}", word) for word in words) or len(words) > _MAX_DEPTH:
        raise ValueError("this is a damaged Octave file: an array's shape is not whole numbers")
    return list(map(int, words))


def _member_count(kind: str, body: str) -> int:
    """Counts the variables after a struct or a cell array that are its members."""
    if kind != "cell":
        return _header_field(body, "length") or 0
    if _header_field(body, "ndims"):
        return math.prod(_shape(body))
    return (_header_field(body, "rows") or 0) * (_header_field(body, "columns") or 0)


def _rows(kind: str, body: str) -> list[list[str]] | None:
    """Gives the rows of a numeric variable, or `None` for a variable of another type."""
    rows = [_COMPLEX_PAIR.sub(r"\1+\2j", line).split() for line in _value_lines(body)]
    if kind.endswith("range") and rows and len(rows[0]) >= 3:
        start, stop, step = (number("a range's end or step", word) for word in rows[0][:3])
        steps = (stop - start) / step + 1e-9 if step else -1  # The end may be rounded.
        if not math.isfinite(steps):
            raise ValueError("a range has no end")
        check_size(count := math.floor(steps) + 1)
        return [[repr(start + k * step) for k in range(count)]]
    if not _NUMERIC_TYPE.fullmatch(kind):
        return None
    if not _header_field(body, "ndims"):
        if rows and _header_field(body, "rows") not in (None, len(rows)):
            raise ValueError("this is a damaged Octave file: a matrix has lost or gained a row")
        return rows
    # The shape comes first, and then the values, column by column.
    shape = _shape(body)
    cells = [cell for row in rows[1:] for cell in row]
    if len(cells) != math.prod(shape):
        raise ValueError("this is a damaged Octave file: a matrix has lost or gained a value")
    table = np.squeeze(np.reshape(cells, shape, order="F"))
    return np.atleast_2d(table).tolist() if table.ndim <= 2 else None


def _arrays(
    variables: Iterator[tuple[str, str, str]], count: float, parent: str, depth: int
) -> Iterator[tuple[str, list[list[str]]]]:
    """Consumes `count` variables with their members, and gives each array's path and rows."""
    if depth > _MAX_DEPTH:
        raise ValueError("the structs are nested too deeply")
    index = 0
    while index < count and (variable := next(variables, None)):
        index += 1
        name, kind, body = variable
        path = (
            f"{parent}{{{index}}}" if name == "<cell-element>" else f"{parent}.{name}".lstrip(".")
        )
        if kind in _CONTAINER_TYPES:
            yield from _arrays(variables, _member_count(kind, body), path, depth + 1)
        elif (table := _rows(kind, body)) and sum(map(len, table)) > 1:
            yield path, table


def read_arrays(text: str) -> dict[str, str]:
    """Gives each numeric array of more than one value as the text of a table, by its name."""
    parts = _VARIABLE_HEADER.split(text)[1:]
    variables = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    found = _arrays(variables, math.inf, "", 0)
    return {name: "\n".join(map(" ".join, table)) for name, table in found}
