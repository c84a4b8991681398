"""Turns rows of cells into points: a sync word, a table with a point in each row, or a list."""

import re

from ..._schema.sync_words import signs, word_symbols
from ..._schema.wording import counted
from ..numbers import complex_number, is_number
from ..text import LineError, at_line
from . import layouts
from . import table_headings as headings
from .layouts import Column, Reading
from .table_cells import Row, count_numbers, is_text
from .table_headings import has_iq

# A spreadsheet or pandas gives these labels to a row of totals or means, in a few languages.
_SUMMARY_LABEL = re.compile(
    r"(?:grand_|sub_?)?(?:total[es]?|sum|summe|somme|gesamt|mean|average|avg|mittelwert|moyenne)"
)
_SUMMARY_TOLERANCE = 1e-3  # A total may be rounded by this share of the largest point.


def _sync_word(rows: list[Row], layout: str | None) -> Reading | None:
    """Reads the rows as one sync word in hex, bits or signs, if they are written that way."""
    cells = [cell.lower() for row in rows for cell in row.cells]
    if len(cells) == 1 and re.fullmatch(r"\w\w(?:[:-]\w\w){2,}", cells[0]):  # 1A:CF:FC:1D
        cells = re.split("[:-]", cells[0])
    digits = "".join(cells).replace("_", "")
    if not cells or "" in cells or layout not in (None, "hex", "bits", "bytes"):
        return None
    equal_groups = len(set(map(len, cells[:-1]))) <= 1 and len(cells[-1]) <= len(cells[0])
    # On several lines every cell needs the 0x, or the first column may be a table's labels.
    is_hex = all(cell.startswith("0x") for cell in (cells[:1] if len(rows) == 1 else cells))
    if is_hex or (layout != "hex" and re.fullmatch("(?:0b[01]+)+", digits)):
        return Reading(word_symbols(" ".join(cells)))
    if re.fullmatch("[-+]{3,}", digits):
        return Reading(signs(sign == "-" for sign in digits))
    if re.fullmatch("[01]+", digits) and layout in (None, "bits"):
        if layout or (len(cells) == 1 and len(digits) > 2):
            return Reading(signs(digits))
        if equal_groups and len(cells) > 1 and len(cells[0]) > 1:
            warning = (
                f"the numbers look like groups of bits, and were taken as {len(digits)} bits: name "
                "the layout 'bits' or 'list'"
            )
            return Reading(signs(digits), warning)
    # Hex without 0x needs a letter among its digits. A mistyped 0b1102 is not hex.
    clearly_hex = not (layout or all(map(is_number, cells)) or re.match(r"0b\d", cells[0]))
    if (layout == "hex" or clearly_hex) and equal_groups and re.fullmatch("[0-9a-f]+h?", digits):
        return Reading(word_symbols(f"0x{digits.removesuffix('h')}"))
    return None


def _numbers(row: Row, cells: list[str]) -> list[complex]:
    with at_line(row.line):
        if "" in cells:
            raise ValueError("a value is missing: write the value, or delete the line")
        return [complex_number("a value", cell) for cell in cells]


def _iq_rows(rows: list[Row]) -> list[list[complex]] | None:
    """Gives the values of a table that has only a row labelled I and a row labelled Q."""
    by_role = {headings.role(row.cells[0]): row for row in rows[-2:] if len(row.cells) > 1}
    if by_role.keys() != {"i", "q"} or len(headings.split_headings(rows[:-1])[1]) > 1:
        return None
    return [_numbers(by_role[role], by_role[role].cells[1:]) for role in "iq"]


def _is_label(cell: str) -> bool:
    return is_text(cell) or bool(re.fullmatch(r"0[xb]\w+|\d+:", cell))


def _columns(rows: list[Row], roles: list[str], has_heading: bool) -> list[Column]:
    """Parses the columns, but not those of text or those beside the columns headed I and Q."""
    columns = []
    for index, cells in enumerate(zip(*(row.cells for row in rows), strict=True)):
        role = roles[index] if roles else ""
        # Without a heading, a word that repeats on each line is more likely a unit than a label.
        textual = (has_heading or len(set(cells)) == len(cells) > 1) and all(map(_is_label, cells))
        # A word under a column of numbers labels a total. Parsing the column refuses that row.
        has_total = index == 0 and is_text(cells[-1]) and all(map(is_number, cells[:-1]))
        if role not in ("i", "q") and (textual or (has_iq(roles) and not has_total)):
            continue
        values = [_numbers(row, [row.cells[index]])[0] for row in rows]
        is_label = layouts.are_bit_labels(cells) and not has_iq(roles)
        columns.append(Column(values, "label" if is_label else role))
    return columns


def _labels(row: Row) -> list[str]:
    return [cell.strip("_:") for cell in row.cells if is_text(cell)]


def _summary_row(rows: list[Row], points: list[complex]) -> tuple[Row, str] | None:
    """Finds a row that is the total or the mean of the others, and gives its label too."""
    for row in rows:
        for label in _labels(row) if row is rows[-1] else _labels(row)[:1]:
            if _SUMMARY_LABEL.fullmatch(label.lower()):
                return row, label
    # In another language, a last row shows itself by its value and by a label unlike the others.
    if len(points) != len(rows) or len(rows) < 4 or not all(map(_labels, rows)):
        return None
    # Labels such as A and B, or p9 and p10, have the same length without their digits.
    *lengths, last_length = (len(re.sub(r"\d", "", _labels(row)[0])) for row in rows)
    label_differs = len(set(lengths)) == 1 and last_length != lengths[0]
    total, tolerance = sum(points[:-1]), _SUMMARY_TOLERANCE * max(map(abs, points))
    is_summary = any(abs(points[-1] - total / count) <= tolerance for count in (1, len(lengths)))
    return (rows[-1], _labels(rows[-1])[0]) if is_summary and label_differs else None


def _read_values(rows: list[Row], above: list[Row], comment: str, layout: str | None) -> Reading:
    """Takes a point from each row if the columns allow that, and else reads the cells in order."""
    width = len(rows[0].cells)
    uneven = next((row for row in rows if len(row.cells) != width), None)
    titles = [row.text for row in reversed(above) if any(map(is_text, row.cells))]
    candidates = [*titles, comment] if not titles or headings.names_iq(comment) else titles
    roles: list[str] = next(filter(any, (headings.column_roles(t, width) for t in candidates)), [])
    if uneven and (layout == "columns" or (not layout and has_iq(roles))):
        raise LineError(
            uneven.line,
            f"the row has {counted(len(uneven.cells), 'cell')}, but must have {width}, as line "
            f"{rows[0].line} does",
        )
    # A comment over one line of values, or over a single column, is more likely prose.
    if not titles and not (width > 1 and (len(rows) > 1 or has_iq(roles))):
        roles = []
    if not uneven and layout in (None, "columns") and (len(rows) > 1 or roles or layout):
        has_heading = any(headings.column_roles(title, width) for title in titles)
        columns = _columns(rows, roles, has_heading)
        if columns and (reading := layouts.from_columns(columns, layout, has_heading=has_heading)):
            if summary := _summary_row(rows, reading.values):
                row, label = summary
                raise LineError(
                    row.line,
                    f"the row {label!r} looks like a total or a mean of the others: delete the "
                    "row, or label it like the others",
                )
            return reading
    values = [_numbers(row, row.cells) for row in rows]
    if layout:
        return Reading(layouts.from_rows(values, layout))
    return Reading(layouts.from_rows(values, "list"), layouts.warning_for_list(values))


def _warning_for_heading(heading: str, rows: list[Row], reading: Reading) -> str:
    """Gives a warning if the heading names I and Q, but only real values were read."""
    if not headings.names_iq(heading) or any(value.imag for value in reading.values):
        return ""
    if has_iq(headings.column_roles(heading, len(rows[0].cells))):
        return ""
    shown = heading.strip()[:40]
    return f"the heading names {shown!r}, but there is no column for each name: name the layout"


def _warning_for_titles(above: list[Row], rows: list[Row]) -> str:
    """Gives a warning if a line that was skipped as a title has numbers that could be values."""
    per_row, labelled = count_numbers(rows[0]), any(map(is_text, rows[0].cells))
    for index, row in enumerate(above):
        numbers = count_numbers(row)
        if not numbers or headings.is_pandas_heading(row, rows):
            continue
        heading_below = not all(map(count_numbers, above[index:]))
        if numbers in (len(row.cells), per_row) or (
            not heading_below and (numbers > 1 or labelled)
        ):
            return (
                f"line {row.line}, {row.text.strip()[:40]!r}, was skipped as a title, but may hold "
                "values: put # before a title"
            )
    return ""


def _warning_for_first_row(rows: list[Row]) -> str:
    """Gives a warning if the first row of values looks like a heading of numbers, or a count."""
    first, *rest = (row.cells for row in rows)
    recurs = any(first[0] in cells for cells in rest) if len(first) == 1 else first in rest
    if len(rest) < (2 if len(first) <= 2 else 1) or recurs:
        return ""
    taken = f"the first line, {rows[0].text.strip()[:20]!r}, was taken as values, but looks like"
    has_index = headings.counts_from_zero([row.cells[0] for row in rows])
    if headings.counts_from_zero(first) and not has_index and len(first) == len(rest[0]):
        # Among whole numbers with other zeros, "0 1" is probably the point 1j.
        whole = all(re.fullmatch(r"[-+]?\d+", cell) for cells in rest for cell in cells)
        if len(first) != 2 or not whole or all("0" not in cells for cells in rest):
            return f"{taken} the heading that pandas writes: delete the line, or name the layout"
    if first == [str(len(rest))]:
        return f"{taken} their count: delete the line, or name the layout"
    return ""


def read_table(rows: list[Row], comment: str, layout: str | None, *, sync_words: bool) -> Reading:
    """Reads the points in the rows that `table_cells.read_rows` gives."""
    if layout in (None, "rows") and (parts := _iq_rows(rows)):
        return Reading(layouts.from_rows(parts, "rows"))
    above, body = headings.split_headings(rows)
    # All the rows are tried before the body alone, because a line of hex can look like a title.
    if sync_words and (word := _sync_word(rows, layout) or _sync_word(body, layout)):
        return word
    if not body:
        return Reading([])
    reading = _read_values(body, above, comment, layout)
    if layout:
        return reading
    warning = (
        _warning_for_heading(above[-1].text if above else comment, body, reading)
        or (_warning_for_titles(above, body) if above else _warning_for_first_row(body))
        or reading.warning
    )
    return Reading(reading.values, warning)
