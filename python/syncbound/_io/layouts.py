"""How a table's numbers make points: as its layout says, or as its shape and heading show."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._schema.input_warnings import has_one_modulus
from .._schema.sync_words import signs

RAW_LAYOUTS = ("complex64", "complex128")
LAYOUTS = ("list", "columns", "rows", "halves", "interleaved", "bits", "bytes", "hex", *RAW_LAYOUTS)
# Fewer rows than this count up by chance.
_LEAST_COUNTED = 3


class Reading(NamedTuple):
    """The points, and why they may not be the ones that were meant."""

    values: list[complex]
    doubt: str = ""


class Column(NamedTuple):
    """`role` is what a heading says of it, or "label" if its cells do."""

    values: list[complex]
    role: str = ""


def _paired(real: Sequence[complex], imaginary: Sequence[complex]) -> list[complex]:
    if any(part.imag for part in (*real, *imaginary)):
        raise ValueError("its values are complex, but I and Q must be real: name the layout 'list'")
    return [complex(i.real, q.real) for i, q in zip(real, imaginary, strict=True)]


def arranged(rows: Sequence[Sequence[complex]], layout: str) -> list[complex]:
    """For the layouts that need no look at the columns."""
    values = [value for row in rows for value in row]
    half, odd = divmod(len(values), 2)
    if layout in ("bits", "bytes"):
        allowed = range(2) if layout == "bits" else range(-128, 256)
        if wrong := [one for one in values if one.imag or one.real not in allowed]:
            shown = wrong[0] if wrong[0].imag else wrong[0].real
            raise ValueError(
                f"it has {shown:g}, but the layout {layout!r} takes whole numbers from "
                f"{allowed[0]} to {allowed[-1]}"
            )
        width = 1 if layout == "bits" else 8
        return signs("".join(f"{int(one.real) % 256:0{width}b}" for one in values))
    if layout == "list":
        return values
    if layout == "hex":
        raise ValueError("it is not text with hex digits, as the layout 'hex' needs")
    if layout == "rows" and [len(row) for row in rows] != [half, half]:
        raise ValueError("it does not have two rows of one length, as the layout 'rows' needs")
    if odd:
        raise ValueError(f"it has {len(values)} values, but I and Q must be equally many")
    if layout == "interleaved":
        return _paired(values[::2], values[1::2])
    return _paired(values[:half], values[half:])


def are_labels(cells: Sequence[str]) -> bool:
    """Whether a column's cells are distinct groups of bits, with or without their leading zeros."""
    if len(cells) > _LEAST_COUNTED and set(cells) == {f"{one:b}" for one in range(len(cells))}:
        return True
    distinct = len(set(cells)) == len(cells) >= _LEAST_COUNTED
    return (
        distinct and len(set(map(len, cells))) == 1 and bool(re.fullmatch("[01]+", "".join(cells)))
    )


def _counts(values: list[complex]) -> bool:
    """Whether they are the numbers from 0 or 1 on, in any order."""
    first = min(value.real for value in values)
    wanted = {first + place for place in range(len(values))}
    return len(values) >= _LEAST_COUNTED and first in (0, 1) and set(values) == wanted


def _climbs(values: list[complex]) -> bool:
    """Whether they rise as a time or a subcarrier's number does, which may skip 0."""
    steps = np.diff([value.real for value in values])
    if len(values) <= _LEAST_COUNTED or any(value.imag for value in values) or steps.min() <= 0:
        return False
    return int(np.sum(steps > 1.01 * steps.min())) <= (len(values) > 2 * _LEAST_COUNTED)


def _without_labels(columns: list[Column]) -> list[Column]:
    kept = [one for one in columns if one.role != "label" and not _counts(one.values)]
    if len(kept) > 2 and _climbs(kept[0].values):
        del kept[0]
    bits = [one for one in kept[:-2] if set(one.values) == {0, 1}]
    labels = set(zip(*(one.values for one in bits), strict=True))
    if len(bits) == len(kept) - 2 and len(labels) == len(columns[0].values) == 2 ** len(bits) > 2:
        del kept[:-2]  # A label with a column for each bit.
    # 0, 1, 2 and 3 beside zeros are levels on the I axis.
    return kept if any(any(one.values) for one in kept) else columns


def _doubt_about_pair(i: Column, q: Column, headed: bool) -> str:
    taken = "its two columns were taken as I and Q"
    if any(q.values) and _climbs(i.values):
        return f"{taken}, but the first looks like an index: head the columns n and value"
    sizes, angles = ([one.real for one in part.values] for part in (i, q))
    in_degrees = min(sizes) > 0 and 10 * max(sizes) < max(map(abs, angles)) <= 360
    if in_degrees or (len(set(sizes)) == 1 and len(set(angles)) > 2):
        return f"{taken}, but look like magnitude and phase: write I and Q"
    if headed and (i.role, q.role) != ("axis", "axis"):
        return f"{taken}, which its heading does not say: if they are, name the layout 'columns'"
    return ""


def from_columns(columns: list[Column], *, named: bool, headed: bool = False) -> Reading | None:
    """One point a row, or `None` if nothing shows that it is such a table.

    `named` is for the layout "columns", and `headed` says that the columns have names.
    """
    by_role = {one.role: one.values for one in columns}
    if "i" in by_role and "q" in by_role:
        if sum(one.role == "q" for one in columns) > 1:
            raise ValueError("it has several columns for Q, but must hold one sequence")
        return Reading(_paired(by_role["i"], by_role["q"]))
    if "polar" in by_role and not named:
        raise ValueError("its heading names a phase, but it must hold I and Q, or complex values")
    kept = columns if named and len(columns) == 2 else _without_labels(columns)
    if named:
        if len(kept) != 2:
            raise ValueError("it does not show which two columns are I and Q: head them I and Q")
        return Reading(_paired(kept[0].values, kept[1].values))
    if len(kept) == 1:
        return Reading(kept[0].values)
    if len(kept) != 2:
        return None
    parts = {*kept[0].values, *kept[1].values}
    if any(part.imag for part in parts) or (parts == {0, 1} and len(columns) == 2):
        raise ValueError(
            "its two columns may be I and Q, or two values a line: name the layout 'columns', "
            "'list' or 'bits'"
        )
    i, q = kept
    return Reading(_paired(i.values, q.values), _doubt_about_pair(i, q, headed))


def doubt_about_lines(rows: Sequence[Sequence[complex]]) -> str:
    """For lines that were read as one list: whether they look like a table."""
    values = [value for row in rows for value in row]
    widths = Counter(map(len, rows))
    width, usual = widths.most_common(1)[0]
    taken = f"its {len(rows)} lines were taken as one list of {len(values)} values"
    if len(rows) == 1 or widths.keys() == {1} or any(value.imag for value in values):
        return ""
    if len(rows) == 2 == usual:
        return f"{taken}, but may be a row of I and one of Q: name the layout 'rows' or 'list'"
    if usual < len(rows):
        broken = width <= 4 and usual > max(len(rows) / 2, 2) and not has_one_modulus(values)
        if broken or (width == 2 and usual > 1):
            cause = "look like a table with a cell missing"
            return f"{taken}, but {cause}: add it, or name the layout 'list'"
        return ""
    indexed = any(_counts(list(column)) for column in zip(*rows, strict=True))
    if indexed or (width <= 4 and len(rows) > width and not has_one_modulus(values)):
        return (
            f"{taken}, but look like columns: head two of them I and Q, or name the layout 'list'"
        )
    return ""
