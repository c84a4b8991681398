"""Splits the text of a table with headings, such as a curve or a mask, into lines and cells."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .text import COMMENT_HASH, csv_cells

_MAX_LINE_LENGTH = 10_000
_COMMENT = re.compile(rf"\s*\"?(?:{COMMENT_HASH}|%|//|```)+")
_TERMINAL_CODES = re.compile(r"\x1b\[[\d;]*[A-Za-z]|\^C")  # Colours, and the echo of Ctrl-C.
# These spaces lie inside a heading, as in "Eb / N0 (dB)" or "frame error rate".
_SPACE_IN_HEADING = re.compile(
    r"(?i) +(?=[(\[/]|(?:in )?db\b|error rate\b|rate\b)|(?<=/) +|(?<=[-*]) +| +(?=[-*] )"
)


class Line(NamedTuple):
    number: int
    text: str
    is_comment: bool
    overwritten: bool


def split_cells(line: str) -> list[str]:
    """Splits a line at the first of these that it has: bars, tabs, semicolons, commas, spaces."""
    if "|" in line:
        return [cell.strip(' \t"') for cell in re.split(r"\|+", line.strip().strip("|"))]
    # In "1,5  0,25" the spaces are the separators, and the commas are decimal marks.
    decimal_commas = re.search(r"\d +[-+]?[\d.]", line) and ", " not in line
    for separator in "\t;" if decimal_commas else "\t;,":
        if len(cells := csv_cells(line, separator)) > 1:
            return [cell.strip() for cell in cells]
    return line.replace('"', " ").split()


def split_headings(line: str) -> list[str]:
    if re.search("[|\t;,]", line):
        return split_cells(line)
    if '"' in line:
        return csv_cells(line.strip(), " ")
    # The search would take quadratic time in a long run of spaces.
    return _SPACE_IN_HEADING.sub("_", re.sub(" +", " ", line)).split()


def content_lines(text: str) -> Iterator[Line]:
    """Gives the lines that have content, without comment marks and trailing comments."""
    for number, raw in enumerate(_TERMINAL_CODES.sub("", text).split("\n"), 1):
        line = raw.removesuffix("\r")
        if comment := _COMMENT.match(line):
            content = line[comment.end() :][:_MAX_LINE_LENGTH]
        else:
            content = re.split(f" {COMMENT_HASH}", line, maxsplit=1)[0][:_MAX_LINE_LENGTH]
        if content.strip():
            yield Line(number, content.strip(" "), bool(comment), line != raw)


def heading_words(heading: str) -> str:
    """Gives the words of a heading in lower case, separated by single spaces."""
    text = re.sub(r"\\[a-z]+|(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200])  # LaTeX and camelCase.
    return " ".join(re.findall("[a-z0-9]+", text.replace("\u2080", "0").lower()))
