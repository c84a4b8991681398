"""Separates a table's titles and headings from its values, and finds the role of each column."""

import re
from collections.abc import Iterable

from .table_cells import Row, count_numbers, is_text

# At most this many lines stand above the values. Each is compared with all the rows below it.
MAX_HEADING_LINES = 50
MAX_HEADING_LENGTH = 1000  # The rest of a longer line is not searched for names.
_NAMES_BY_ROLE = {
    "i": "i re real inphase",
    "q": "q im imag imaginary quad quadrature",
    "phase": "phase angle arg theta phi deg degree degrees rad radians",
    "label": "n k index idx label number no nr id time t subcarrier position",
    "axis": "x y",
}
_ROLE_BY_NAME = {name: role for role, names in _NAMES_BY_ROLE.items() for name in names.split()}
_OTHER_COLUMN_NAME = re.compile(
    "sym(?:bol)?|sample|point|pilot|bits?|code|gray|mag(?:nitude)?|abs|amp(?:litude)?|radius|power"
    "|energy|weight|p|prob(?:ability)?|m|sc|tone"
)
_UNITS_AND_QUOTES = re.compile(r"""[\[(][^\])]{0,40}[\])]|["']""")
_RULE_OR_UNITS = re.compile(r"[-=_|:\s]{3,}|(?:\s*[\[(][^\d\])]*[\])][,;]?)+\s*")
# This leaves out a mistyped number, such as O.707 or l, which is not a heading.
_CLEARLY_A_WORD = re.compile(r"[^\W\d]{2}|[^\0-\x7f]|^[^lo]\d?$", re.IGNORECASE)


def role(name: str) -> str:
    """Gives "i", "q", "phase", "label" or "axis" for a column's name, or "" if it is unknown."""
    words = re.findall("[a-z]+", re.sub(r"in[-_ ]phase", "inphase", name.lower()))
    if len(words) == 1 and words[0] not in _ROLE_BY_NAME:
        words = re.findall("[a-z]+", re.sub("(?=[A-Z])", " ", name).lower())  # As in pilotsRe.
    return next((_ROLE_BY_NAME[word] for word in words if word in _ROLE_BY_NAME), "")


def has_iq(roles: Iterable[str]) -> bool:
    return {"i", "q"} <= set(roles)


def counts_from_zero(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2 and so on, which is how pandas names columns and rows."""
    return cells == [str(index) for index in range(len(cells))]


def is_pandas_heading(row: Row, below: list[Row]) -> bool:
    """Whether a row is the 0, 1, 2 that pandas writes over the columns beside its index."""
    names = row.cells[1:] if row.cells[0] == "" else row.cells
    return counts_from_zero(names) and {len(other.cells) for other in below} == {len(names) + 1}


def _is_size_line(row: Row, below: list[Row]) -> bool:
    """Whether a row gives the number of rows below it, and perhaps the number of columns."""
    if len(below) < 2 or any(len(other.cells) == 1 for other in below):
        return False
    height, width = str(len(below)), str(len(below[-1].cells))
    return row.cells == [height] or (len(below) > 3 and row.cells == [height, width])


def _is_like_rows_below(row: Row, below: list[Row]) -> bool:
    """Whether a row has the same mix of numbers and words as the values directly below it."""
    numbers = count_numbers(row)
    if not numbers or numbers != count_numbers(below[-1]) or not all(map(count_numbers, below)):
        return False
    words_below = any(is_text(cell) for other in below for cell in other.cells)
    return words_below or (numbers > 1 and not is_text(row.cells[0]))


def _is_heading(row: Row, below: list[Row]) -> bool:
    if row.cells == [""]:  # An empty cell above a heading is not a missing value.
        return is_text(below[0].cells[0])
    if is_pandas_heading(row, below) or _is_size_line(row, below):
        return True
    if _RULE_OR_UNITS.fullmatch(row.text):
        return True
    words = [cell for cell in row.cells if is_text(cell)]
    if _is_like_rows_below(row, below) or not any(map(_CLEARLY_A_WORD.search, words)):
        return False
    first = row.cells[0] or row.cells[1]
    return is_text(first) or first.lower() in ("i", "") or len(words) > 1


def split_headings(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Gives the titles and headings, and the rows of values below them."""
    count, under_iq = 0, False
    while count < min(len(rows) - 1, MAX_HEADING_LINES):
        row = rows[count]
        numbers = count_numbers(row)
        # Under a heading of I and Q, a row that has a number is never a title.
        if not _is_heading(row, rows[count + 1 :]) or (under_iq and numbers):
            break
        if not numbers and has_iq(map(role, row.cells)) and len(row.cells) == len(rows[-1].cells):
            under_iq = True
        count += 1
    return rows[:count], rows[count:]


def _words(heading: str) -> list[str]:
    return re.split(r"[\s,;]+", heading[:MAX_HEADING_LENGTH].strip(",;\t "))


def names_iq(heading: str) -> bool:
    """Whether a line has a name for I, a name for Q, and too few other words to be prose."""
    names = _words(heading)
    return len(names) <= 4 and has_iq(map(role, names)) and "and" not in names


def _column_names(heading: str, width: int) -> list[str]:
    """Splits a heading at the first separator that gives `width` names. Otherwise gives none."""
    text = _UNITS_AND_QUOTES.sub("", heading[:MAX_HEADING_LENGTH])
    for separator in ("\t", ";", ",", " {2,}", " +"):
        names = re.split(separator, text.strip(" ").rstrip(",;\t "))
        if len(names) == width:
            return names
    return []


def column_roles(heading: str, width: int) -> list[str]:
    """Gives the role of each column, or an empty list if the heading does not fit the columns."""
    if names := _column_names(heading, width):
        return list(map(role, names))
    names = _words(_UNITS_AND_QUOTES.sub("", heading[:MAX_HEADING_LENGTH]))
    if len(names) == width - 1 and names_iq(" ".join(names)):  # The index column has no name.
        return ["label", *map(role, names)]
    return []


def names_every_column(comment: str, width: int) -> bool:
    """Whether a comment has a known name for every column, with I and Q among them."""
    names = [name.strip().lower() for name in _column_names(comment, width)]
    all_known = all(role(name) or _OTHER_COLUMN_NAME.fullmatch(name) for name in names)
    return all_known and has_iq(map(role, names))
