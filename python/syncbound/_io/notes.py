"""A table's columns of labels and notes, whose cells may be empty or hold any text."""

import csv
import itertools
import re
from collections.abc import Iterator

from .._schema.arguments import describe
from . import headings
from .numbers import is_complex
from .rows import COMMENT, NOTE, Row, is_text

_MOST_LINES = 50  # Above the values.
# What a spreadsheet or pandas calls a row that sums the others up, in a few languages.
_SUMMARY = re.compile(
    r"(?:grand_|sub_?)?(?:total[es]?|sum|summe|somme|gesamt|mean|average|avg|mittelwert|moyenne)"
)


def _is_number(cell: str) -> bool:
    bare = re.sub(r"""[()"']| (?=[-+])|(?<=[-+]) """, "", cell[:1000].strip())
    return is_complex(bare.replace(",", "."))


def _is_units(cells: list[str], roles: list[str]) -> bool:
    """Whether a row under the heading goes on with it, and is no point that has lost its values."""
    parts = [cell for cell, role in zip(cells, roles, strict=False) if role in ("i", "q")]
    return not any(map(_is_number, cells)) and all(is_text(one.strip("[]()")) for one in parts)


def _records(lines: list[str], start: int, separator: str) -> Iterator[tuple[range, list[str]]]:
    """The cells from that line on, with the lines that they take up, as a note may take several."""
    kept = [at for at in range(start, len(lines)) if not COMMENT.match(lines[at].strip(' "'))]
    texts = (lines[at] for at in kept)
    if separator in " |":
        texts = (COMMENT.split(text, maxsplit=1)[0].strip(" |") for text in texts)
    reader, done = csv.reader(texts, delimiter=separator, skipinitialspace=True, strict=True), 0
    for cells in reader:
        if any(cell.strip(" \t-=:") for cell in cells):
            yield range(kept[done], kept[reader.line_num - 1] + 1), [one.strip() for one in cells]
        done = reader.line_num


def _heading(lines: list[str]) -> tuple[int, str, list[str]] | None:
    """Its line, separator and names. It names I and Q, or is the last line above any number."""
    found, numbered = None, False
    for at, line in enumerate(lines[:_MOST_LINES]):
        text = line.lstrip("#%/ ")[:1000]
        separator = next((one for one in "\t;|," if one in text), " ")
        text = text.strip(" |") if separator in " |" else text
        names = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        numbers = any(_is_number(name) and not name.strip().isalpha() for name in names)
        complete = not numbers and {"i", "q"} <= set(map(headings.role, names))
        if COMMENT.match(line.strip()):
            found = (at, separator, names) if complete and not numbered else found
        elif complete:
            return at, separator, names
        else:
            numbered |= numbers or bool(re.match(r"\W*\d", text))
            if not numbered and any(char.isalpha() for char in text):
                found = (at, separator, names) if separator != " " else None
    return found


def with_notes_as_words(text: str, place: object) -> str:
    """The same table, with one word in each cell of its notes, so that its rows are of one length.

    Notes are the columns beside those headed I and Q, or else those that have no number. Text that
    is no such table stays as it is.
    """
    lines = text.split("\n")
    if (heading := _heading(lines)) is None:
        return text
    at, separator, names = heading
    try:
        records = list(_records(lines, at + 1, separator))
    except csv.Error:
        return text
    width, roles = len(names), list(map(headings.role, names))
    records = list(itertools.dropwhile(lambda one: _is_units(one[1], roles), records))
    if separator == " ":  # The last cell takes the rest of its line, if that is text.
        for _, cells in records:
            if len(cells) > width and is_text(cells[width - 1]):
                cells[width - 1 :] = [" ".join(cells[width - 1 :])]
    if not records or any(any(cells[width:]) for _, cells in records):
        return text
    table = [(cells + [""] * width)[:width] for _, cells in records]
    numeric = [any(_is_number(cells[column]) for cells in table) for column in range(width)]
    complete = {"i", "q"} <= set(roles)
    values = [role in ("i", "q") for role in roles] if complete else numeric
    notes = [cell for cells in table for cell, kept in zip(cells, values, strict=True) if not kept]
    # Names with spaces in them are no columns of empty notes.
    fits = all(number for number, kept in zip(numeric, values, strict=True) if kept)
    if not (fits and any(values)) or all(map(_is_number, notes)):
        return text
    # Words that only spaces part, or that stand in a comment, may be prose.
    commented = COMMENT.match(lines[at].strip())
    if (separator == " " or commented) and not any(map(is_text, notes)):
        return text
    filled = (cell for cells in table for cell, kept in zip(cells, values, strict=True) if kept)
    if commented and not all(map(_is_number, filled)):
        return text
    named = zip(names, values, strict=True)
    lines[at] = "\t".join(name if kept else NOTE for name, kept in named)
    for (taken, _), cells in zip(records, table, strict=True):
        for name, cell in itertools.compress(zip(names, cells, strict=True), values):
            if not _is_number(COMMENT.split(cell)[0]):
                problem = describe(name.strip()[:40], cell, "a finite number")
                raise ValueError(f"{place}, line {taken.start + 1}: {problem}")
        words = (
            cell if kept else NOTE + re.sub(r"\W+", "_", cell[:40])
            for cell, kept in zip(cells, values, strict=True)
        )
        lines[taken.start : taken.stop] = ["\t".join(words), *[""] * (len(taken) - 1)]
    return "\n".join(lines)


def _labels(row: Row) -> list[str]:
    return [cell.strip("_:") for cell in row.cells if is_text(cell)]


def summary_row(rows: list[Row], points: list[complex]) -> tuple[Row, str] | None:
    """A row that is a total or a mean, by its label or its place and value, and that label."""
    for row in rows:
        for label in _labels(row)[: None if row is rows[-1] else 1]:
            if _SUMMARY.fullmatch(label.lower()):
                return row, label
    if len(points) != len(rows) or len(rows) < 4 or not all(map(_labels, rows)):
        return None
    # Labels such as A and B, or p9 and p10, have one length without their digits.
    *others, last = (len(re.sub(r"\d", "", _labels(row)[0])) for row in rows)
    total, size = sum(points[:-1]), max(map(abs, points))
    sums_up = any(abs(points[-1] - one) <= 1e-3 * size for one in (total, total / len(others)))
    odd = len(set(others)) == 1 and last != others[0]
    return (rows[-1], _labels(rows[-1])[0]) if sums_up and odd else None
