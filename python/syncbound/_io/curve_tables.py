"""The tables in a simulator's log or a CSV file: headings, and rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .curve_columns import role

_LONGEST_LINE = 10_000
_AXES = {"ebn0_db", "snr_db", "bare"}
_TITLE = re.compile(r" (?:vs\.?|versus|against) ", re.IGNORECASE)
_HASH = "#(?!N/A|[A-Z/0]{3,6}[!?])"  # A spreadsheet's #N/A or #DIV/0! is a lost value.
_COMMENT = re.compile(rf"\s*\"?(?:{_HASH}|%|//|```)+")
_NO_VALUES = re.compile(r"(?:[-=_+|:,;\"\s]|[(\[][^\d()\[\]]*+[)\]]|dB)*+")  # A rule, or units.
_NUMBER = re.compile(r"(?i)'?[-+]?[\d.,]*\d[.,]?(?:e[-+]?\d+)? ?(?:%|db)?")
_TERMINAL = re.compile(r"\x1b\[[\d;]*[A-Za-z]|\^C")  # Colours, and the echo of Ctrl-C.
_SENTENCE = re.compile(r"(?:[(\[][A-Z]+[)\]] )?[^\W\d]{2,}[:,.]? +[^\W\d]")
# AFF3CT's and Sionna's marks on a line of progress.
_RUNNING = re.compile(r"(?: \*|\biter: ?\d+/\d+) *$")


class Row(NamedTuple):
    """`line` is `None` in a table that is no file.

    A `running` row is marked as a point's progress, and a terminal shows the next row in place of
    one that is `overwritten`.
    """

    line: int | None
    cells: Sequence[str]
    running: bool = False
    overwritten: bool = False


class Table(NamedTuple):
    line: int | None
    headings: Sequence[str]
    rows: list[Row]


class _Line(NamedTuple):
    at: int
    text: str
    comment: bool
    overwritten: bool


def _cells(line: str) -> list[str]:
    """Parted by the strongest separator that the line has."""
    if "|" in line:
        return [cell.strip(' \t"') for cell in re.split(r"\|+", line.strip().strip("|"))]
    for separator in "\t;,":
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        spaced = separator == "," and re.search(r"\d +[-+]?[\d.]", line)  # Decimal commas.
        if len(cells) > 1 and not (spaced and ", " not in line):
            return [cell.strip() for cell in cells]
    return line.replace('"', " ").split()


def _headings(line: str) -> list[str]:
    """With only spaces between them, a unit or the rest of a name is no heading of its own."""
    if re.search("[|\t;,]", line):
        return _cells(line)
    if '"' in line:
        return next(csv.reader([line.strip()], delimiter=" ", skipinitialspace=True))
    glued = r"(?i) +(?=[(\[/]|(?:in )?db\b|error rate\b|rate\b)|(?<=/) +|(?<=[-*]) +| +(?=[-*] )"
    return re.sub(glued, "_", line).split()


def _lines(text: str) -> Iterator[_Line]:
    """Each line that says something."""
    for at, ended in enumerate(_TERMINAL.sub("", text).split("\n"), 1):
        line = ended.removesuffix("\r")
        comment = _COMMENT.match(line)
        content = line[comment.end() :] if comment else re.split(f" {_HASH}", line, maxsplit=1)[0]
        if not _NO_VALUES.fullmatch(content[:_LONGEST_LINE]):
            yield _Line(at, content[:_LONGEST_LINE].strip(" "), bool(comment), line != ended)


def _numbers(line: _Line) -> int:
    return 0 if line.comment else sum(bool(_NUMBER.fullmatch(cell)) for cell in _cells(line.text))


def _likeness(line: str) -> tuple[bool, bool]:
    """Whether a line names an axis and an error rate, and whether it names either."""
    roles = set() if _TITLE.search(line) else set(map(role, _headings(line)))
    axis, rate = roles & _AXES, roles & {"error_rate", "bit_rate"}
    return bool(axis and rate), bool(axis or rate)


def _is_prose(line: _Line) -> bool:
    """Whether it is a log's sentence. A number in a cell, or beside another, makes it a row."""
    parted = len(_cells(line.text)) != len(line.text.split())
    return bool(_SENTENCE.match(line.text)) and _numbers(line) < (1 if parted else 2)


def _first_heading(lines: list[_Line], *, named: bool) -> int | None:
    """The last likely line above the values, as a title may name the same things."""
    found, best = None, (False, True)
    for index, line in enumerate(lines):
        if (likeness := _likeness(line.text)) >= best and not (named and _numbers(line) > 1):
            found, best = index, likeness
        elif (best[0] or named) and _numbers(line) > 1:
            break
    return found


def _row(line: _Line, width: int | None) -> Row:
    cells = _cells(line.text)
    spaced = not re.search("[|\t;]|,(?!\\d)", line.text) and " " in line.text
    if width is not None and (any(cells[width:]) or (spaced and len(cells) < width)):
        raise ValueError(
            f"line {line.at}: it has {len(cells)} cells under {width} headings: give each column "
            "one heading, and write decimal points"
        )
    return Row(line.at, cells, bool(_RUNNING.search(line.text)), line.overwritten)


def _named(headings: Sequence[str], names: Sequence[str], width: int) -> list[str]:
    """The user's names, in order. The columns that they leave keep theirs, unless those compete."""
    if len(names) > width:
        raise ValueError(f"{len(names)} columns are named, but it has {width}")
    own = headings if len(headings) == width else [""] * width
    taken = set(map(role, names))
    taken |= _AXES if taken & _AXES else set()
    rest = ["" if role(one) and role(one) in taken else one for one in own]
    return [*names, *rest[len(names) :]]


def read_tables(text: str, names: Sequence[str]) -> tuple[list[Table], list[str]]:
    """Each table, and doubts about the lines above the first. `names` replace the headings."""
    lines = list(_lines(text))
    first = _first_heading(lines, named=bool(names))
    if first is None and not names:
        return [Table(None, [], [])], []
    if names:  # The values start at the first line that has some.
        start = next((at for at, line in enumerate(lines) if _numbers(line) > 1), len(lines))
    else:
        start = (first or 0) + 1
    heading = None if first is None else lines[first]
    table = Table(heading and heading.at, _headings(heading.text) if heading else [], [])
    tables, width = [table], len(table.headings)
    doubts = [
        f"line {line.at}, above the heading, was left out"
        for line in lines[:start]
        if _numbers(line) == len(_cells(line.text)) > 1
    ]
    if names and start < len(lines):
        width = len(_cells(lines[start].text))
    for line in lines[start:]:
        headings = _headings(line.text)
        like = headings == table.headings or (_likeness(line.text)[0] and not _numbers(line))
        if like and (len(headings) == len(table.headings) or not _is_prose(line)):
            tables.append(table := Table(line.at, headings, []))
            width = width if names else len(headings)
        elif not (line.comment or _is_prose(line)):
            table.rows.append(_row(line, width))
    if names:
        tables = [one._replace(headings=_named(one.headings, names, width)) for one in tables]
    return [one for one in tables if one.rows] or tables[:1], doubts[:1]
