"""Parses numbers in reading order, with comments between them.

Files that were written for the first release depend on this grammar, so it must never change.
That is why it does not use the more tolerant parser in `table_cells`.
"""

import re

from ..._api.limits import LIMITS
from ..numbers import complex_number, is_number
from ..text import COMMENT_HASH

_COMMENT = re.compile(rf"{COMMENT_HASH}|(?<!\d)%|^sep=.$")
_NOT_A_LIST = re.compile(
    r'^""$'  # a lost value
    r"|(?:^|[,; ])[^,; ]{1000}"  # a word that is too long for a number
    r"|[\]}] ?[,; ]? ?[\[{]"  # pairs in brackets
    r"""|["'][^"',; ]{0,99}\d,\d[^"',; ]*["']"""  # a decimal comma in quotes
)


def _words(line: str) -> list[str] | None:
    """Splits a line into words, which keep a comma that follows them."""
    line = " ".join(_COMMENT.split(line, maxsplit=1)[0].split())
    if _NOT_A_LIST.search(line):
        return None
    line = re.sub(r" ?([,;]) ?", r"\1", re.sub(r" ?([+-]) ", r"\1", line))
    line = re.sub(r"\(([^(),; ]*[ijIJ])\)", r"\1", line)
    if line.count(",") > 1:
        line = re.sub(r"^\(([^()]*)\)$", r"\1", line)
    line = re.sub(r"""[][{}"']""", "", line).rstrip(",; ").lstrip()
    if re.fullmatch("[01]{3,}", line) or (re.search(r"\d,\d", line) and re.search("[; ]", line)):
        return None  # The line is a string of bits, or may have decimal commas.
    return re.split("(?<=,)|[; ]", line, maxsplit=LIMITS["pilots"]) if line else []


def plain_list(text: str) -> list[list[complex]] | None:
    """Gives the values on each line, or `None` if the text is not a plain list."""
    lines: list[list[str]] = []
    count = 0
    for line in text.split("\n"):
        words = _words(line)
        if words is None or (count := count + len(words)) > LIMITS["pilots"]:
            return None
        if not all(is_number(word.removesuffix(",")) for word in words):
            return None
        if words:
            lines.append(words)
    widths = set(map(len, lines))
    # Lines of two words may be I and Q, or one number with a decimal comma.
    if len(lines) > 1 and max(widths) == 2:
        pairs = ("".join(words) for words in lines)
        if widths == {2} or any(re.search(r"\d,\d", pair) for pair in pairs):
            return None
    return [[complex_number("a value", word.removesuffix(",")) for word in line] for line in lines]
