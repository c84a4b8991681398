"""Text as rows of cells, whatever its separators, brackets, comments and decimal mark."""

import re
from typing import NamedTuple

from .. import _core
from .numbers import is_complex
from .text import located

# Room for an index, a label and a few more columns beside the longest sequence's I and Q.
MOST_CELLS = 8 * _core.LIMITS["pilots"]
_LONGEST_WORD = _core.LIMITS["pilots"] + len("0b")
# A spreadsheet's #N/A or #DIV/0! is a lost value, not a comment.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]{3,6}[!?])|(?<!\d)%|//|^sep=.$|^```")
NOTE = "_"  # It starts the one word that stands for a label or a note.
_LOST = re.compile(r"[-+]?(?:nan|inf|infinity|na|n/a|none|null)|#.*", re.IGNORECASE)


class Row(NamedTuple):
    """`text` is the whole line, for the sake of headings, whose names may hold spaces."""

    line: int
    cells: list[str]
    text: str


def is_text(cell: str) -> bool:
    """Whether it is a heading or a label, rather than a value or what is left of a lost one."""
    word = bool(re.match(r"[^\W\d]|[\udc80-\udcff]", cell))
    return word and not is_complex(cell) and not _LOST.fullmatch(cell)


def count_numbers(row: Row) -> int:
    """The cells that are numbers. A heading's I is no imaginary unit."""
    return sum(is_complex(cell) and not cell.isalpha() for cell in row.cells)


def _parts(line: str) -> list[str]:
    """The rows in a line, without their brackets, and with 1 + 2i closed up."""
    line = " ".join(line.replace("|", " ").split())
    if line == '""':  # As pandas saves a NaN in a single column.
        return [""]
    if re.search(f"(?:^|[,; ])[^,; ]{{{_LONGEST_WORD + 1}}}", line):
        raise ValueError(f"{line[:20]!r} starts a line with a word too long for a number")
    line = re.sub(r"^[A-Za-z_][^=:]{0,80}[=:] ?(?=[\[{(]|0[xb]|$)", "", line)  # A name.
    line = re.sub(r" ?([,;]) ?", r"\1", re.sub(r" ?([+-]) ", r"\1", line))
    # NumPy puts complex values in parentheses, and C++ pairs. Around one real value, they are an
    # accountant's minus.
    line = re.sub(r"\(([^(),; ]*[ijIJ])\)", r"\1", line)
    line = re.sub(r"\(([^()]*[,; ][^()]*)\)", r"[\1]", line)
    line = re.sub(r"""(["']),|,(["'])""", r"\1\2\t", line) if _quotes_commas(line) else line
    if re.search(r"\[[^][;]*[^][;, ][, ][^][]*;", line[:_LONGEST_WORD]):  # A matrix in MATLAB.
        line = line.replace(";", "][")
    parts = (re.sub(r"""[][{}"']""", "", part) for part in re.split(r"[]}][,; ]?[\[{]", line))
    return [part for one in parts if (part := one.rstrip(",; \t").lstrip(" "))]


def _quotes_commas(line: str) -> bool:
    return any(re.fullmatch(r"[^,; ]*\d,\d[^; ]*", one) for one in re.split("[\"']", line)[1::2])


def _is_words(row: Row) -> bool:
    """Whether it is a title or a heading, and not values behind a label."""
    words = (cell for cell in row.cells if not cell.startswith(NOTE))
    return sum(is_text(cell.lstrip(",")) for cell in words) > (len(row.cells) > 1)


def _has_decimal_commas(rows: list[Row], listed: bool) -> bool | None:
    """`None` if they may as well separate values. `listed` settles that in favour of the latter."""
    cells = [cell for row in rows for cell in row.cells if not is_text(cell)]
    marked = [cell for cell in cells if "," in cell]
    text = " ".join(cells)
    if not marked or len(cells) == 1 or "." in text or re.search(r"(?<!\d),|,(?!\d)", text):
        return False
    if not all(is_complex(cell.replace(",", ".")) for cell in marked):
        return False
    if re.search(r"-0,|,0\d|,\d+e", text, re.IGNORECASE):
        return True
    thousands = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in marked)
    if thousands and any(re.fullmatch(r"[-+]?\d{2,}", cell) for cell in cells):
        return None
    wide = [row for row in rows if len(row.cells) > 1]
    if any(re.search("[;\t\"']", row.text) for row in wide):
        return True
    if listed:
        return False
    # 1,0 0,1 may be pairs or tenths. In a single column, 1,0 is 1 either way.
    sure = re.search(r",\d\d", text) if wide else not re.search(r",(?!0\b)", text)
    return True if sure else None


def _with_points(row: Row) -> Row:
    return row._replace(cells=[cell.replace(",", ".") for cell in row.cells])


def _split(row: Row, separators: str) -> Row:
    cells = re.split(f"[{separators}]", " ".join(row.cells), maxsplit=MOST_CELLS)
    return row._replace(cells=cells)


def read_rows(text: str, place: object, *, commas_separate: bool) -> tuple[list[Row], str]:
    """The rows, and the last comment above them, which may be their heading."""
    rows: list[Row] = []
    comment, count = "", 0
    for number, line in enumerate(text.split("\n"), 1):
        content, *rest = COMMENT.split(line.strip(" "), maxsplit=1)
        with located(place, number):
            count += len(re.split(r"[][,;\s]+", content.strip(",; \t"), maxsplit=MOST_CELLS))
            if count > MOST_CELLS:
                raise ValueError(f"it has too many values: the limit is {_core.LIMITS['pilots']}")
            rows += [_split(Row(number, [part], content), "; \t") for part in _parts(content)]
        if rest and not (rows and re.search(r"\d", rows[-1].text)) and rest[0].strip(" #%,;\t"):
            comment = rest[0].lstrip("#% ")
    values = [row for row in rows if not _is_words(row)]
    heading = next((row.text for row in reversed(rows) if _is_words(row)), comment)
    listed = commas_separate or bool(re.fullmatch(r"""["' ]*\w+["']*,["' ]*\w+["' ]*""", heading))
    decimal = _has_decimal_commas(values, listed)
    for row in () if decimal else values:
        mixed = not listed and len(row.cells) > 1 and "." not in row.text
        if (decimal is None or mixed) and re.search(r"\d,\d", " ".join(row.cells)):
            raise ValueError(
                f"{place}, line {row.line}: {row.text.strip()[:60]!r} may have decimal commas, or "
                "commas between values: write decimal points, or, for I and Q, name the layout "
                "'columns'"
            )
    if decimal:
        rows = [row if _is_words(row) else _with_points(row) for row in rows]
    return [_split(row, ", ") for row in rows], comment
