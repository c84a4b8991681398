"""The one place where a file's bytes become text."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

MOST_INPUT_BYTES = 4 * 2**20
MOST_INPUT_LINES = 20_000

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"MATLAB 5": "a MAT-file",
    b"MATLAB 7": "a MAT-file",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u200b\ufeff", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
)


@contextmanager
def located(place: object, line: int | Callable[[], int | None] | None = None) -> Iterator[None]:
    """Puts the file and the line in front of an error's message. A function finds it if needed."""
    try:
        yield
    except (ValueError, TypeError) as error:
        at = line() if callable(line) else line
        raise ValueError(f"{place}{f', line {at}' if at else ''}: {error}") from None


def read_input(path: Path) -> bytes:
    """A scenario, pilot or constellation file. It may be a pipe, whose size is not known."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_INPUT_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    if len(data) > MOST_INPUT_BYTES:
        raise ValueError(f"{path} is too large: the limit is {MOST_INPUT_BYTES >> 20} MiB")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    if re.match(rb"(?:[^\0]\0){2}", data):
        return "utf-16-le"
    if re.match(rb"(?:\0[^\0]){2}", data):
        return "utf-16-be"
    return "utf-8-sig"


def decode(data: bytes, path: Path, *, returns: bool = False) -> str:
    """The text, with "\\n" for every kind of line end. `returns` keeps a lone "\\r" before it.

    All names and numbers are ASCII, so a legacy code page need not be guessed: its bytes, in a
    comment or a note, pass through as surrogates.
    """
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise ValueError(f"{path} is {kind}, but must be plain text: save it as text or CSV")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError as error:
        raise ValueError(f"{path} is damaged {encoding} text, at byte {error.start}") from None
    # A power cut can leave zeros at the end, and DOS tools leave a Ctrl-Z.
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise ValueError(f"{path} holds binary data, but must be plain text")
    lone = "\r\n" if returns and "\n" in text else "\n"
    return re.sub(r"\r\r?(\n)?", lambda end: end[1] or lone, text)


def plain(text: str) -> str:
    """Undoes a word processor's minus signs, spaces and quotation marks."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def input_text(data: bytes, path: Path, *, returns: bool = False) -> str:
    """The text of a scenario, pilot, constellation or curve file."""
    text = decode(data, path, returns=returns)
    if text.count("\n") > MOST_INPUT_LINES:
        raise ValueError(f"{path} has too many lines: the limit is {MOST_INPUT_LINES}")
    return text
