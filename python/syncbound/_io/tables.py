"""Pilots and constellations in text: a sync word, a table, or a list."""

import re

from .._schema.sync_words import signs, word_symbols
from .._schema.wording import counted
from . import headings, layouts, notes
from .layouts import Column, Reading
from .numbers import complex_number, is_complex
from .plain_list import plain_list
from .rows import Row, count_numbers, is_text, read_rows
from .text import located

# Among whole numbers, a column counts up by chance in up to this many rows.
_FEW_ROWS = 3


def _sync_word(rows: list[Row], layout: str | None) -> Reading | None:
    cells = [cell.lower() for row in rows for cell in row.cells]
    if len(cells) == 1 and re.fullmatch(r"\w\w(?:[:-]\w\w){2,}", cells[0]):
        cells = re.split("[:-]", cells[0])
    digits = "".join(cells).replace("_", "")
    if not cells or "" in cells or layout not in (None, "hex", "bits", "bytes"):
        return None
    even = len(set(map(len, cells[:-1]))) <= 1 and len(cells[-1]) <= len(cells[0])
    prefixed = cells[: 1 if len(rows) == 1 else None]  # Else they may be a table's labels.
    if all(cell.startswith("0x") for cell in prefixed) or (
        layout != "hex" and re.fullmatch("(?:0b[01]+)+", digits)
    ):
        return Reading(word_symbols(" ".join(cells)))
    if re.fullmatch("[-+]{3,}", digits):
        return Reading(signs(sign == "-" for sign in digits))
    if re.fullmatch("[01]+", digits) and layout in (None, "bits"):
        if layout or (len(cells) == 1 and len(digits) > 2):
            return Reading(signs(digits))
        if even and len(cells) > 1 and len(cells[0]) > 1:
            doubt = (
                f"its numbers look like groups of bits, and were taken as {len(digits)} bits: name "
                "the layout 'bits' or 'list'"
            )
            return Reading(signs(digits), doubt)
    # A mistyped 0b1102 is not hex.
    unmistakable = not (layout or all(map(is_complex, cells)) or re.match(r"0b\d", cells[0]))
    if (layout == "hex" or unmistakable) and even and re.fullmatch("[0-9a-f]+h?", digits):
        return Reading(word_symbols(f"0x{digits.removesuffix('h')}"))
    return None


def _numbers(name: str, place: object, row: Row, cells: list[str]) -> list[complex]:
    with located(place, row.line):
        if "" in cells:
            raise ValueError("a value is missing: write it, or delete the line")
        return [complex_number(f"a value of {name}", cell) for cell in cells]


def _labelled_rows(name: str, place: object, rows: list[Row]) -> list[list[complex]] | None:
    """The values of a row that starts with I, and of one that starts with Q."""
    by_role = {headings.role(row.cells[0]): row for row in rows[-2:] if len(row.cells) > 1}
    if by_role.keys() != {"i", "q"} or len(headings.split_headings(rows[:-1])[1]) > 1:
        return None
    return [_numbers(name, place, by_role[role], by_role[role].cells[1:]) for role in "iq"]


def _is_label(cell: str) -> bool:
    return is_text(cell) or bool(re.fullmatch(r"0[xb]\w+|\d+:", cell))


def _columns(
    name: str, place: object, rows: list[Row], roles: list[str] | None, headed: bool
) -> list[Column]:
    """Those with text, and those that a heading shows to be of no use, are left out."""
    columns = []
    complete = roles is not None and {"i", "q"} <= set(roles)
    for at, cells in enumerate(zip(*(row.cells for row in rows), strict=True)):
        role = roles[at] if roles else ""
        # Without a heading, the same word on each line is more likely a unit.
        textual = (headed or len(set(cells)) == len(cells) > 1) and all(map(_is_label, cells))
        # A word under a column of numbers is a total's label, and is refused.
        is_total = at == 0 and is_text(cells[-1]) and all(map(is_complex, cells[:-1]))
        if role not in ("i", "q") and (textual or (complete and not is_total)):
            continue
        values = [_numbers(name, place, row, [row.cells[at]])[0] for row in rows]
        is_label = layouts.are_labels(cells) and not complete
        columns.append(Column(values, "label" if is_label else role))
    return columns


def _doubt_about_heading(heading: str, rows: list[Row], reading: Reading) -> str:
    if headings.names_both_parts(heading) and not any(value.imag for value in reading.values):
        roles = headings.roles(heading, len(rows[0].cells)) or ()
        if not {"i", "q"} <= set(roles):
            shown = heading.strip()[:40]
            return f"its heading is {shown!r}, but it has no column for each: name the layout"
    return ""


def _doubt_about_titles(above: list[Row], rows: list[Row]) -> str:
    """No line whose numbers could be values is skipped in silence."""
    usual, labelled = count_numbers(rows[0]), any(map(is_text, rows[0].cells))
    for at, row in enumerate(above):
        numbers = count_numbers(row)
        if not numbers or headings.is_over_index(row, rows):
            continue
        headed = not all(map(count_numbers, above[at:]))
        bare = numbers == len(row.cells)
        if bare or numbers == usual or (not headed and (numbers > 1 or labelled)):
            return (
                f"line {row.line}, {row.text.strip()[:40]!r}, was skipped as a title, but may hold "
                "values: put # before a title"
            )
    return ""


def _doubt_about_first(rows: list[Row]) -> str:
    first, rest = rows[0].cells, [row.cells for row in rows[1:]]
    alike = any(first[0] in cells for cells in rest) if len(first) == 1 else first in rest
    if len(rest) < 1 + (len(first) <= 2) or alike:
        return ""
    taken = f"its first line, {rows[0].text.strip()[:20]!r}, was taken as values, but looks like"
    indexed = headings.is_numbering([row.cells[0] for row in rows])
    if headings.is_numbering(first) and not indexed and len(first) == len(rest[0]):
        whole = all(re.fullmatch(r"[-+]?\d+", cell) for cells in rest for cell in cells)
        if len(first) != 2 or not whole or all("0" not in cells for cells in rest):
            return f"{taken} the heading that pandas writes: delete it, or name the layout"
    if first == [str(len(rest))]:
        return f"{taken} their count: delete it, or name the layout"
    return ""


def _from_rows(
    name: str, place: object, rows: list[Row], above: list[Row], comment: str, layout: str | None
) -> Reading:
    width = len(rows[0].cells)
    odd = next((row for row in rows if len(row.cells) != width), None)
    titles = [row.text for row in reversed(above) if any(map(is_text, row.cells))]
    comments = [comment] if not titles or headings.names_both_parts(comment) else []
    found = (headings.roles(text, width) for text in titles + comments)
    roles = next((one for one in found if one and any(one)), None)
    if odd and (layout == "columns" or (not layout and roles and {"i", "q"} <= set(roles))):
        raise ValueError(
            f"{place}, line {odd.line}: it has {counted(len(odd.cells), 'cell')}, but must "
            f"have {width}, as line {rows[0].line} does"
        )
    # A comment over a line of values, or over a single column, is more likely prose.
    if not titles and not (roles and width > 1 and (len(rows) > 1 or {"i", "q"} <= set(roles))):
        roles = None
    if not odd and layout in (None, "columns") and (len(rows) > 1 or roles or layout):
        headed = any(headings.roles(text, width) for text in titles)
        columns = _columns(name, place, rows, roles, headed)
        with located(place):
            reading = columns and layouts.from_columns(columns, named=bool(layout), headed=headed)
        if reading:
            if summary := notes.summary_row(rows, reading.values):
                raise ValueError(
                    f"{place}, line {summary[0].line}: the row {summary[1]!r} looks like a total "
                    "or a mean of the others: delete it, or label it as they are"
                )
            return reading
    values = [_numbers(name, place, row, row.cells) for row in rows]
    with located(place):
        if layout:
            return Reading(layouts.arranged(values, layout))
        return Reading(layouts.arranged(values, "list"), layouts.doubt_about_lines(values))


def _as_table(
    name: str, place: object, rows: list[Row], comment: str, layout: str | None
) -> Reading:
    if layout in (None, "rows") and (parts := _labelled_rows(name, place, rows)):
        with located(place):
            return Reading(layouts.arranged(parts, "rows"))
    above, body = headings.split_headings(rows)
    with located(place):
        whole = name != "constellation" and _sync_word(rows, layout)
        reading = whole or (name != "constellation" and _sync_word(body, layout))
    if whole or not body:
        return whole or Reading([])
    doubt = ""
    if not reading:
        reading = _from_rows(name, place, body, above, comment, layout)
        doubt = _doubt_about_heading(above[-1].text if above else comment, body, reading)
        doubt = doubt or (_doubt_about_titles(above, body) if above else _doubt_about_first(body))
    return reading._replace(doubt=doubt) if doubt and not layout else reading


def _may_be_chance(lines: list[list[complex]]) -> bool:
    """Whether a list could look so much like a table with an index, by no one's design."""
    values = [value.real for line in lines for value in line]
    few = len(lines) <= _FEW_ROWS and all(value.is_integer() for value in values)
    ordered = values in (sorted(values), sorted(values, reverse=True))
    return len(lines) > 1 and len(lines[-1]) > 2 and (few or ordered)


def _list_or_table(name: str, text: str, place: object, lines: list[list[complex]]) -> Reading:
    """A plain list stays one, unless a comment names every column or its numbers hold an index."""
    values, width = [value for line in lines for value in line], len(lines[0])
    choose = "name the layout 'columns' or 'list'"
    as_list = f"its {len(values)} values were taken as one list"
    try:
        rows, comment = read_rows(text, place, commas_separate=False)
    except ValueError:
        return Reading(values, f"{as_list}, but a comma may be a decimal mark: {choose}")

    def as_table(heading: str) -> Reading:
        try:
            return _as_table(name, place, rows, heading, None)
        except ValueError:
            return Reading([])

    table, shown = as_table(comment), repr(comment.strip()[:40])
    if table.values == values:
        return table
    points = counted(len(table.values), "point")
    rest = f"but it may be a list of {len(values)}: {choose}"
    even = len(lines) > 1 and all(len(line) == width for line in lines)
    if table.values and even and headings.names_every_column(comment, width):
        return Reading(table.values, f"its comment {shown} was taken to head {points}, {rest}")
    if table.values != as_table("").values:
        return Reading(values, f"{as_list}, as {shown} does not name every column: {choose}")
    # A table has at least two numbers for each point, and a sync word several bits in each number.
    fits = 0 < 2 * len(table.values) <= len(values) or len(table.values) > len(values)
    if not fits or _may_be_chance(lines):
        return Reading(values, f"{as_list}, but may be a table: {choose}")
    return Reading(table.values, table.doubt or f"it was taken as a table of {points}, {rest}")


def from_text(name: str, text: str, place: object, layout: str | None) -> Reading:
    """`name` is the field, and `place` what errors call the text."""
    if layout in (None, "list") and (lines := plain_list(text)):
        if layout:
            return Reading(layouts.arranged(lines, layout))
        return _list_or_table(name, text, place, lines)
    if layout in (None, "columns"):
        text = notes.with_notes_as_words(text, place)
    rows, comment = read_rows(text, place, commas_separate=layout is not None)
    return _as_table(name, place, rows, comment, layout)
