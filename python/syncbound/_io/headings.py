"""What stands above a table's values, and what it says about the columns."""

import re

from .rows import Row, count_numbers, is_text

_MOST_LINES = 50  # Above the values. Each is compared with all the rows below.
_ROLES = {
    "i": "i re real inphase",
    "q": "q im imag imaginary quad quadrature",
    "polar": "phase angle arg theta phi deg degree degrees rad radians",
    "label": "n k index idx label number no nr id time t subcarrier position",
    "axis": "x y",
}
_OTHER_COLUMNS = re.compile(
    "sym(?:bol)?|sample|point|pilot|bits?|code|gray|mag(?:nitude)?|abs|amp(?:litude)?|radius|power"
    "|energy|weight|p|prob(?:ability)?|m|sc|tone"
)
_UNITS_AND_QUOTES = re.compile(r"""[\[(][^\])]{0,40}[\])]|["']""")
_ROLE_OF = {word: name for name, words in _ROLES.items() for word in words.split()}


def is_numbering(cells: list[str]) -> bool:
    """Whether they are 0, 1, 2 and so on, as pandas names its columns."""
    return cells == [str(place) for place in range(len(cells))]


def is_over_index(row: Row, below: list[Row]) -> bool:
    """Whether it is the 0, 1, 2 that pandas puts over the columns beside its index."""
    named = row.cells[1:] if row.cells[0] == "" else row.cells
    return is_numbering(named) and {len(one.cells) for one in below} == {len(named) + 1}


def _is_like_those_below(row: Row, below: list[Row]) -> bool:
    """Whether it has their numbers, with words as they have, and no heading stands between."""
    numbers = count_numbers(row)
    if not numbers or numbers != count_numbers(below[-1]) or not all(map(count_numbers, below)):
        return False
    worded = any(is_text(cell) for one in below for cell in one.cells)
    return worded or (numbers > 1 and not is_text(row.cells[0]))


def _is_heading(row: Row, below: list[Row]) -> bool:
    cells, last = row.cells, below[-1]
    if cells == [""]:  # Above a heading, it is no missing value.
        return is_text(below[0].cells[0])
    widths = {len(one.cells) for one in below}
    named = cells[1:] if cells[0] == "" else cells
    if is_over_index(row, below):
        return True
    shape = [str(len(below)), str(len(last.cells))]
    if len(below) > 1 and 1 not in widths and cells in (shape[:1], shape if len(below) > 3 else []):
        return True
    if re.fullmatch(r"[-=_|:\s]{3,}|(?:\s*[\[(][^\d\])]*[\])][,;]?)+\s*", row.text):
        return True  # A rule, or units.
    if _is_like_those_below(row, below):
        return False
    words = [cell for cell in cells if is_text(cell)]
    # A slip of the finger, such as O.707, is no heading.
    clear = any(re.search(r"[^\W\d]{2}|[^\0-\x7f]|^[^lo]\d?$", one, re.I) for one in words)
    return clear and (is_text(named[0]) or named[0].lower() in ("i", "") or len(words) > 1)


def split_headings(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The titles and headings, and the rows below them. Under I and Q, no number is a title's."""
    count, headed = 0, False
    while count < min(len(rows) - 1, _MOST_LINES) and _is_heading(rows[count], rows[count + 1 :]):
        numbers = count_numbers(rows[count])
        if headed and numbers:
            break
        headed |= (
            not numbers
            and {"i", "q"} <= set(map(role, rows[count].cells))
            and len(rows[count].cells) == len(rows[-1].cells)
        )
        count += 1
    return rows[:count], rows[count:]


def role(name: str) -> str:
    """One of "i", "q", "polar", "label" and "axis", or "" if the name does not tell."""
    words = re.findall("[a-z]+", re.sub(r"in[-_ ]phase", "inphase", name.lower()))
    if len(words) == 1 and not _ROLE_OF.get(words[0]):
        words = re.findall("[a-z]+", re.sub("(?=[A-Z])", " ", name).lower())  # As in pilotsRe.
    return next((_ROLE_OF[word] for word in words if word in _ROLE_OF), "")


def _words(heading: str) -> list[str]:
    return re.split(r"[\s,;]+", heading[:1000].strip(",;\t "))


def names_both_parts(heading: str) -> bool:
    """Whether it has a name for I and one for Q, and little else."""
    names = _words(heading)
    return len(names) <= 4 and {"i", "q"} <= set(map(role, names)) and "and" not in names


def _names(heading: str, width: int) -> list[str] | None:
    text = _UNITS_AND_QUOTES.sub("", heading[:1000])
    for separator in ("\t", ";", ",", " {2,}", " +"):
        names = re.split(separator, text.strip(" ").rstrip(",;\t "))
        if len(names) == width:
            return names
    return None


def roles(heading: str, width: int) -> list[str] | None:
    """That of each column, or `None` if the heading is not theirs."""
    if names := _names(heading, width):
        return list(map(role, names))
    names = _words(_UNITS_AND_QUOTES.sub("", heading[:1000]))
    if len(names) == width - 1 and names_both_parts(" ".join(names)):  # The index has no name.
        return ["label", *map(role, names)]
    return None


def names_every_column(comment: str, width: int) -> bool:
    """Whether it has a name for I, one for Q and one for each other column, and so is no prose."""
    names = [name.strip().lower() for name in _names(comment, width) or ()]
    known = all(role(name) or _OTHER_COLUMNS.fullmatch(name) for name in names)
    return known and {"i", "q"} <= set(map(role, names))
