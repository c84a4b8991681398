"""Turns rows or columns of numbers into points, by a named layout or by what the numbers show."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._api.limits import LIMITS
from ..._schema.input_warnings import has_one_modulus
from ..._schema.sync_words import signs

RAW_LAYOUTS = ("complex64", "complex128")
LAYOUTS = ("list", "columns", "rows", "halves", "interleaved", "bits", "bytes", "hex", *RAW_LAYOUTS)
# This leaves room for an index, a label and a few more columns beside the longest sequence.
MAX_CELLS = 8 * LIMITS["pilots"]
# With fewer rows than this, a column may look like an index by chance.
_MIN_INDEX_ROWS = 3


class Reading(NamedTuple):
    """The points that were read, and a warning if the user may have meant other points."""

    values: list[complex]
    warning: str = ""


class Column(NamedTuple):
    """A column of numbers. `role` comes from its heading, or is "label" for a column of labels."""

    values: list[complex]
    role: str = ""


def check_size(count: int) -> None:
    """Refuses an array that is too large, before its values are converted."""
    if count > MAX_CELLS:
        raise ValueError(f"there are {count} values, but the limit is {LIMITS['pilots']}")


def _from_iq(real: Sequence[complex], imaginary: Sequence[complex]) -> list[complex]:
    if any(part.imag for part in (*real, *imaginary)):
        raise ValueError("the values are complex, but I and Q must be real: name the layout 'list'")
    return [complex(i.real, q.real) for i, q in zip(real, imaginary, strict=True)]


def _from_bits_or_bytes(values: list[complex], layout: str) -> list[complex]:
    allowed, width = (range(2), 1) if layout == "bits" else (range(-128, 256), 8)
    for value in values:
        if value.imag or value.real not in allowed:
            raise ValueError(
                f"a value is {value if value.imag else value.real:g}, but the layout {layout!r} "
                f"takes whole numbers from {allowed[0]} to {allowed[-1]}"
            )
    return signs("".join(f"{int(value.real) % 256:0{width}b}" for value in values))


def from_rows(rows: Sequence[Sequence[complex]], layout: str) -> list[complex]:
    """Applies a layout that takes the numbers in reading order, which is any but "columns"."""
    values = [value for row in rows for value in row]
    half, odd = divmod(len(values), 2)
    if layout == "list":
        return values
    if layout in ("bits", "bytes"):
        return _from_bits_or_bytes(values, layout)
    if layout == "hex":
        raise ValueError("the layout 'hex' needs text that has only hex digits")
    if layout == "rows" and [len(row) for row in rows] != [half, half]:
        raise ValueError("the layout 'rows' needs two rows of the same length")
    if odd:
        raise ValueError(f"there are {len(values)} values, but I and Q must be equally many")
    if layout == "interleaved":
        return _from_iq(values[::2], values[1::2])
    return _from_iq(values[:half], values[half:])


def are_bit_labels(cells: Sequence[str]) -> bool:
    """Whether a column's cells are distinct groups of bits, with or without their leading zeros."""
    count = len(cells)
    if count > _MIN_INDEX_ROWS and set(cells) == {f"{index:b}" for index in range(count)}:
        return True
    distinct = len(set(cells)) == count >= _MIN_INDEX_ROWS
    same_length = len(set(map(len, cells))) == 1
    return distinct and same_length and bool(re.fullmatch("[01]+", "".join(cells)))


def _is_index(values: Sequence[complex]) -> bool:
    """Whether the values are consecutive whole numbers from 0 or 1, in any order."""
    first = min(value.real for value in values)
    indices = {first + step for step in range(len(values))}
    return len(values) >= _MIN_INDEX_ROWS and first in (0, 1) and set(values) == indices


def _rises_evenly(values: list[complex]) -> bool:
    """Whether the values rise like a time axis, or like subcarrier numbers that skip DC."""
    steps = np.diff([value.real for value in values])
    if len(values) <= _MIN_INDEX_ROWS or any(value.imag for value in values) or steps.min() <= 0:
        return False
    gaps_allowed = 1 if len(values) > 2 * _MIN_INDEX_ROWS else 0
    return int(np.sum(steps > 1.01 * steps.min())) <= gaps_allowed


def _without_labels(columns: list[Column]) -> list[Column]:
    kept = [column for column in columns if column.role != "label" and not _is_index(column.values)]
    if len(kept) > 2 and _rises_evenly(kept[0].values):
        del kept[0]
    bits = [column.values for column in kept[:-2] if set(column.values) == {0, 1}]
    labels = set(zip(*bits, strict=True))
    if len(bits) == len(kept) - 2 and len(labels) == len(columns[0].values) == 2 ** len(bits) > 2:
        del kept[:-2]  # The labels have a column for each bit.
    # Beside a column of zeros, 0, 1, 2 and 3 are amplitude levels on the I axis and not an index.
    return kept if any(any(column.values) for column in kept) else columns


def _warning_for_iq(i: Column, q: Column, has_heading: bool) -> str:
    taken = "the two columns were taken as I and Q"
    if any(q.values) and _rises_evenly(i.values):
        return f"{taken}, but the first looks like an index: head the columns n and value"
    magnitudes, phases = ([value.real for value in column.values] for column in (i, q))
    in_degrees = min(magnitudes) > 0 and 10 * max(magnitudes) < max(map(abs, phases)) <= 360
    if in_degrees or (len(set(magnitudes)) == 1 and len(set(phases)) > 2):
        return f"{taken}, but look like magnitude and phase: write I and Q"
    if has_heading and (i.role, q.role) != ("axis", "axis"):
        return f"{taken}, which the heading does not say: if they are, name the layout 'columns'"
    return ""


def from_columns(
    columns: list[Column], layout: str | None, *, has_heading: bool = False
) -> Reading | None:
    """Takes one point from each row, or gives `None` if nothing shows that this is right.

    `layout` is "columns" or `None`.
    """
    by_role = {column.role: column.values for column in columns}
    if "i" in by_role and "q" in by_role:
        if sum(column.role == "q" for column in columns) > 1:
            raise ValueError("the table has several columns for Q, but must hold one sequence")
        return Reading(_from_iq(by_role["i"], by_role["q"]))
    if "phase" in by_role and not layout:
        raise ValueError("the heading names a phase, but the values must be I and Q, or complex")
    kept = columns if layout and len(columns) == 2 else _without_labels(columns)
    if layout:
        if len(kept) != 2:
            raise ValueError("nothing shows which two columns are I and Q: head them I and Q")
        return Reading(_from_iq(kept[0].values, kept[1].values))
    if len(kept) == 1:
        return Reading(kept[0].values)
    if len(kept) != 2:
        return None
    i, q = kept
    parts = {*i.values, *q.values}
    if any(part.imag for part in parts) or (parts == {0, 1} and len(columns) == 2):
        raise ValueError(
            "the two columns may be I and Q, or two values per line: name the layout 'columns', "
            "'list' or 'bits'"
        )
    return Reading(_from_iq(i.values, q.values), _warning_for_iq(i, q, has_heading))


def warning_for_list(rows: Sequence[Sequence[complex]]) -> str:
    """Gives a warning if rows that were read as one list look like a table."""
    values = [value for row in rows for value in row]
    widths = Counter(map(len, rows))
    width, full_rows = widths.most_common(1)[0]
    taken = f"the {len(rows)} lines were taken as one list of {len(values)} values"
    if len(rows) == 1 or widths.keys() == {1} or any(value.imag for value in values):
        return ""
    if len(rows) == 2 == full_rows:
        return f"{taken}, but may be a row of I and one of Q: name the layout 'rows' or 'list'"
    # A table of points has few columns, and its I and Q seldom all have the same magnitude.
    table_like = width <= 4 and not has_one_modulus(values)
    if full_rows < len(rows):
        if (table_like and full_rows > max(len(rows) / 2, 2)) or (width == 2 and full_rows > 1):
            cause = "look like a table with a cell missing"
            return f"{taken}, but {cause}: add the cell, or name the layout 'list'"
    elif any(map(_is_index, zip(*rows, strict=True))) or (table_like and len(rows) > width):
        return (
            f"{taken}, but look like columns: head two of them I and Q, or name the layout 'list'"
        )
    return ""
