"""Pilot sequences and constellations, from a file or typed out."""

import cmath
import io
import math
import re
import tokenize
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import _arguments, _core
from .numbers import complex_number
from .text import input_text, located, read_input

_ASK_FOR_SIGNS = "pilots are 0/1 bits, but must be symbols: write them as ±1, such as 1 -1 1"
_SPELLING = "write each value as one word, such as -0.5 or 1+2i"
# A spreadsheet's #N/A or #DIV/0! is a lost value, not a comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]{3,6}[!?])|(?<!\d)%|^sep=.$")


def _check_count(name: str, count: int) -> None:
    if count > _core.LIMITS[name]:
        raise ValueError(f"{name} has too many values: the limit is {_core.LIMITS[name]}")


def _bare(line: str) -> str:
    """A line without its comment, brackets and quotes, and with 1 + 2i closed up."""
    line = " ".join(_COMMENT.split(line, maxsplit=1)[0].split())
    if line == '""':  # As pandas saves a NaN in a single column.
        raise ValueError("a value is missing: write it, or delete the line")
    if re.search("(?:^|[,; ])[^,; ]{1000}", line):
        raise ValueError(f"{line[:20]!r} starts a line with a word too long for a number")
    line = re.sub(r" ?([,;]) ?", r"\1", re.sub(r" ?([+-]) ", r"\1", line))
    if re.search(r"""[\]}][,; ]?[\[{]|["'][^"',; ]*\d,\d[^"',; ]*["']""", line):
        raise ValueError(f"{line[:60]!r} may hold pairs or decimal commas: {_SPELLING}")
    # NumPy puts complex values in parentheses. Around a real one, they are an accountant's minus.
    line = re.sub(r"\(([^(),; ]*[ijIJ])\)", r"\1", line)
    if line.count(",") > 1:
        line = re.sub(r"^\(([^()]*)\)$", r"\1", line)
    return re.sub(r"""[][{}"']""", "", line).rstrip(",; ").lstrip()


def _line_values(name: str, line: str) -> list[complex]:
    if re.search(r"\d,\d", line) and re.search("[; ]", line):
        raise ValueError(
            "a comma may be a decimal mark or a separator here: "
            "write decimal points, and use one kind of separator"
        )
    items = re.split("[,; ]", line, maxsplit=_core.LIMITS[name])
    _check_count(name, len(items))
    if "" in items:
        raise ValueError("a value is missing before a separator")
    if name == "pilots" and len(items) == 1 and re.fullmatch("[01]{3,}", line):
        raise ValueError(_ASK_FOR_SIGNS)
    return [complex_number(f"a value of {name}", item) for item in items]


def _from_text(name: str, text: str, path: Path) -> list[complex]:
    values: list[complex] = []
    rows: list[tuple[int, str, int]] = []
    for number, line in enumerate(text.split("\n"), 1):
        with located(path, number):
            if bare := _bare(line):
                if not rows and re.match(r"[^\W\d]{4}", bare):
                    raise ValueError(f"{bare[:40]!r} is not a number: start a heading with #")
                row = _line_values(name, bare)
                values += row
                _check_count(name, len(values))
                rows.append((number, bare, len(row)))
    widths = {width for _, _, width in rows}
    for number, bare, width in rows if len(rows) > 1 and max(widths) == 2 else ():
        if width == 2 and (widths == {2} or re.search(r"\d,\d", bare)):
            raise ValueError(
                f"{path}, line {number}: {bare[:60]!r} may be two values, a real and an imaginary "
                "part, or have a decimal comma: write one value a line, such as 0.5 or 1+2i"
            )
    return values


def _from_npy(name: str, data: bytes) -> list[complex]:
    """The header is checked first, as it can ask for any amount of memory."""
    file = io.BytesIO(data)
    try:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, kind = read(file)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise ValueError("its .npy header is damaged") from None
    if kind.kind not in "biufc":
        raise ValueError(f"it holds values of type {kind}, but must hold numbers")
    count = math.prod(shape)
    if sum(length != 1 for length in shape) > 1 or count < 0:
        raise ValueError(f"it has shape {shape}, but must be one row or one column")
    _check_count(name, count)
    if len(data) - file.tell() < count * kind.itemsize:
        raise ValueError(f"it ends before the last of its {count} values")
    return [complex(value) for value in np.frombuffer(data, kind, count, file.tell())]


def checked(name: str, values: Sequence[complex]) -> list[complex]:
    _check_count(name, len(values))
    if not values:
        raise ValueError(f"{name} has no values")
    if not all(map(cmath.isfinite, values)):
        raise ValueError(_arguments.describe(name, values, "finite numbers"))
    if name == "pilots" and set(values) == {0, 1}:
        raise ValueError(_ASK_FOR_SIGNS)
    return list(values)


def parse_points(name: str, text: str) -> list[complex]:
    """The values of ``pilots`` or ``constellation``, typed on one line."""
    bare = _bare(text)
    return checked(name, _line_values(name, bare) if bare else [])


def read_points(name: str, path: Path) -> list[complex]:
    """The values of ``pilots`` or ``constellation``, from a text or .npy file."""
    data = read_input(path)
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        with located(path):
            values = _from_npy(name, data)
    else:
        values = _from_text(name, input_text(data, path), path)
    with located(path):
        if name == "pilots" and len(values) == 1 and abs(values[0]) >= 2:
            raise ValueError("it has a single value, but must list the symbols, not their count")
        return checked(name, values)
