"""Numbers in reading order, and comments. Stored files rest on this grammar, so it is frozen."""

import re

from .. import _core
from .numbers import complex_number, is_complex

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]{3,6}[!?])|(?<!\d)%|^sep=.$")
# A lost value, a word too long for a number, pairs in brackets, or a decimal comma in quotes.
_NO_LIST = re.compile(
    r"""^""$|(?:^|[,; ])[^,; ]{1000}|[\]}] ?[,; ]? ?[\[{]|["'][^"',; ]{0,99}\d,\d[^"',; ]*["']"""
)


def _words(line: str) -> list[str] | None:
    line = " ".join(_COMMENT.split(line, maxsplit=1)[0].split())
    if _NO_LIST.search(line):
        return None
    line = re.sub(r" ?([,;]) ?", r"\1", re.sub(r" ?([+-]) ", r"\1", line))
    line = re.sub(r"\(([^(),; ]*[ijIJ])\)", r"\1", line)
    if line.count(",") > 1:
        line = re.sub(r"^\(([^()]*)\)$", r"\1", line)
    line = re.sub(r"""[][{}"']""", "", line).rstrip(",; ").lstrip()
    if re.fullmatch("[01]{3,}", line) or (re.search(r"\d,\d", line) and re.search("[; ]", line)):
        return None  # It is a word of bits, or may have decimal commas.
    # The commas stay, for the sake of a line of two words.
    return re.split("(?<=,)|[; ]", line, maxsplit=_core.LIMITS["pilots"]) if line else []


def plain_list(text: str) -> list[list[complex]] | None:
    """The values on each line, or `None` if the text is not such a list."""
    lines: list[list[str]] = []
    count = 0
    for line in text.split("\n"):
        words = _words(line)
        if words is None or (count := count + len(words)) > _core.LIMITS["pilots"]:
            return None
        if not all(is_complex(word.removesuffix(",")) for word in words):
            return None
        lines += [words] if words else []
    widths = set(map(len, lines))
    # Lines of two may be I and Q, or have a decimal comma.
    if len(lines) > 1 and max(widths) == 2:
        pairs = ("".join(words) for words in lines)
        if widths == {2} or any(re.search(r"\d,\d", pair) for pair in pairs):
            return None
    return [[complex_number("a value", word.removesuffix(",")) for word in one] for one in lines]
