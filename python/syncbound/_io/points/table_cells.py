"""Splits text into rows of cells, whatever its separators, brackets, comments and decimal mark."""

import re
from typing import NamedTuple

from ..._api.limits import LIMITS
from ..numbers import is_number
from ..text import COMMENT_HASH, LineError, at_line
from .layouts import MAX_CELLS

COMMENT = re.compile(rf"{COMMENT_HASH}|(?<!\d)%|//|^sep=.$|^```")
NOTE_PREFIX = "_"  # `table_notes` puts this before the single word that stands for a note.
_MAX_WORD_LENGTH = LIMITS["pilots"] + len("0b")
_LOST_VALUE = re.compile(r"[-+]?(?:nan|inf|infinity|na|n/a|none|null)|#.*", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"^[A-Za-z_][^=:]{0,80}[=:] ?(?=[\[{(]|0[xb]|$)")  # "pilots = [..."
_MATLAB_MATRIX = re.compile(r"\[[^][;]*[^][;, ][, ][^][]*;")  # "[1 1; ..."


class Row(NamedTuple):
    """A row of cells. `text` is its whole line, since the names in a heading may hold spaces."""

    line: int
    cells: list[str]
    text: str


def is_text(cell: str) -> bool:
    """Whether a cell is a heading or a label, and neither a number nor a lost value such as NaN."""
    starts_with_letter = bool(re.match(r"[^\W\d]|[\udc80-\udcff]", cell))
    return starts_with_letter and not is_number(cell) and not _LOST_VALUE.fullmatch(cell)


def count_numbers(row: Row) -> int:
    """Counts the cells that are numbers. A lone I counts as a heading, not the imaginary unit."""
    return sum(is_number(cell) and not cell.isalpha() for cell in row.cells)


def _has_quoted_decimal_commas(line: str) -> bool:
    quoted = re.split("[\"']", line)[1::2]
    return any(re.fullmatch(r"[^,; ]*\d,\d[^; ]*", cell) for cell in quoted)


def _rows_in_line(line: str) -> list[str]:
    """Splits a line such as [[1, 1], [1, -1]] into rows, without brackets and quotation marks."""
    line = " ".join(line.replace("|", " ").split())
    if line == '""':  # This is how pandas saves a NaN in a single column.
        return [""]
    if re.search(f"(?:^|[,; ])[^,; ]{{{_MAX_WORD_LENGTH + 1}}}", line):
        raise ValueError(f"{line[:20]!r} starts a line with a word too long for a number")
    line = _ASSIGNMENT.sub("", line)
    line = re.sub(r" ?([,;]) ?", r"\1", re.sub(r" ?([+-]) ", r"\1", line))  # "1 + 2i" is one cell.
    # NumPy puts parentheses around a complex value, and C++ puts them around I and Q. Around a
    # single real value they are an accountant's minus sign, so they stay and the cell is refused.
    line = re.sub(r"\(([^(),; ]*[ijIJ])\)", r"\1", line)
    line = re.sub(r"\(([^()]*[,; ][^()]*)\)", r"[\1]", line)
    if _has_quoted_decimal_commas(line):
        line = re.sub(r"""(["']),|,(["'])""", r"\1\2\t", line)
    if _MATLAB_MATRIX.search(line[:_MAX_WORD_LENGTH]):
        line = line.replace(";", "][")
    parts = (re.sub(r"""[][{}"']""", "", part) for part in re.split(r"[]}][,; ]?[\[{]", line))
    return [row for part in parts if (row := part.rstrip(",; \t").lstrip(" "))]


def _is_title_or_heading(row: Row) -> bool:
    """Whether a row has more words than the one label that may stand before a row's values."""
    words = sum(is_text(cell.lstrip(",")) for cell in row.cells if not cell.startswith(NOTE_PREFIX))
    return words > (1 if len(row.cells) > 1 else 0)


def _has_decimal_commas(rows: list[Row], expect_separators: bool) -> bool | None:
    """Gives `None` if the commas could be decimal marks or separators equally well."""
    cells = [cell for row in rows for cell in row.cells if not is_text(cell)]
    with_comma = [cell for cell in cells if "," in cell]
    text = " ".join(cells)
    if not with_comma or len(cells) == 1 or "." in text or re.search(r"(?<!\d),|,(?!\d)", text):
        return False
    if not all(is_number(cell.replace(",", ".")) for cell in with_comma):
        return False
    if re.search(r"-0,|,0\d|,\d+e", text, re.IGNORECASE):  # Nobody writes whole numbers like this.
        return True
    thousands = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in with_comma)
    if thousands and any(re.fullmatch(r"[-+]?\d{2,}", cell) for cell in cells):
        return None
    wide_rows = [row for row in rows if len(row.cells) > 1]
    if any(re.search("[;\t\"']", row.text) for row in wide_rows):
        return True
    if expect_separators:
        return False
    # "1,0 0,1" may be two pairs or two numbers. In a single column, "1,0" is 1 either way.
    certain = re.search(r",\d\d", text) if wide_rows else not re.search(r",(?!0\b)", text)
    return True if certain else None


def _split(row: Row, separators: str) -> Row:
    return row._replace(cells=re.split(f"[{separators}]", " ".join(row.cells), maxsplit=MAX_CELLS))


def _resolve_commas(rows: list[Row], comment: str, commas_separate: bool) -> list[Row]:
    """Turns decimal commas into decimal points, and splits the cells at all other commas."""
    value_rows = [row for row in rows if not _is_title_or_heading(row)]
    heading = next((row.text for row in reversed(rows) if _is_title_or_heading(row)), comment)
    two_names_with_comma = re.fullmatch(r"""["' ]*\w+["']*,["' ]*\w+["' ]*""", heading)
    expect_separators = commas_separate or bool(two_names_with_comma)
    decimal = _has_decimal_commas(value_rows, expect_separators)
    if decimal:
        for row in value_rows:
            row.cells[:] = [cell.replace(",", ".") for cell in row.cells]
    for row in value_rows:
        mixed_separators = not expect_separators and len(row.cells) > 1 and "." not in row.text
        if (decimal is None or mixed_separators) and re.search(r"\d,\d", " ".join(row.cells)):
            raise LineError(
                row.line,
                f"{row.text.strip()[:60]!r} may have decimal commas, or commas between values: "
                "write decimal points, or, for I and Q, name the layout 'columns'",
            )
    return [_split(row, ", ") for row in rows]


def read_rows(text: str, *, commas_separate: bool) -> tuple[list[Row], str]:
    """Gives the rows, and the last comment above the values, which may be their heading.

    `commas_separate` says that an ambiguous comma is a separator, and not a decimal mark.
    """
    rows: list[Row] = []
    comment, cell_count = "", 0
    for number, line in enumerate(text.split("\n"), 1):
        content, *rest = COMMENT.split(line.strip(" "), maxsplit=1)
        cell_count += len(re.split(r"[][,;\s]+", content.strip(",; \t"), maxsplit=MAX_CELLS))
        if cell_count > MAX_CELLS:
            raise LineError(number, f"there are too many values: the limit is {LIMITS['pilots']}")
        with at_line(number):
            rows += [_split(Row(number, [row], content), "; \t") for row in _rows_in_line(content)]
        if rest and not (rows and re.search(r"\d", rows[-1].text)) and rest[0].strip(" #%,;\t"):
            comment = rest[0].lstrip("#% ")
    return _resolve_commas(rows, comment, commas_separate), comment
