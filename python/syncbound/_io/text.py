"""Reads a file, decodes its text, and says where in the file an error lies."""

import codecs
import csv
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

# These limits are far above any real input. They stop a wrong file from taking minutes to refuse.
MOST_INPUT_BYTES = 4 * 2**20
_MAX_INPUT_LINES = 20_000

# The pattern of a # that starts a comment. A spreadsheet's #N/A or #DIV/0! is a lost value.
COMMENT_HASH = r"#(?!N/A|[A-Z/0]{3,6}[!?])"

# The little-endian mark of UTF-32 starts with the mark of UTF-16, so UTF-32 is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_SIGNATURES = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"MATLAB 5": "a MAT-file",
    b"MATLAB 7": "a MAT-file",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
}
_TYPOGRAPHY_TO_ASCII = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u200b\ufeff", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
)


class LineError(ValueError):
    """An error on one line of an input. `located` adds the file and the line to the message."""

    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(message)
        self.line = line


@contextmanager
def at_line(line: int | None) -> Iterator[None]:
    """Attributes any `ValueError` to the given line."""
    try:
        yield
    except ValueError as error:
        raise LineError(line, str(error)) from None


@contextmanager
def located(source: object, line: int | Callable[[], int | None] | None = None) -> Iterator[None]:
    """Puts the file and the line in front of an error's message.

    `line` may be a function, which is called only if there is an error.
    """
    try:
        yield
    except (ValueError, TypeError) as error:
        if isinstance(error, LineError):
            line = error.line
        elif callable(line):
            line = line()
        where = f"{source}, line {line}" if line else source
        raise ValueError(f"{where}: {error}") from None


def split_suffix(name: str) -> tuple[str, str]:
    """Splits "file:suffix" into its two parts, unless the colon belongs to the file's name."""
    file, _, suffix = name.rpartition(":")
    return (file, suffix) if os.path.exists(file) and not os.path.exists(name) else (name, "")


def has_file_suffix(text: str) -> bool:
    return bool(re.search(r"\.[a-z]{2}\w{0,4}$", plain(text).lower()))


def named_file(text: str, folder: Path) -> Path:
    """Finds the file after the @, even if a word processor has changed its hyphens or quotes."""
    names = (name.removeprefix("@") for name in (text, plain(text)))
    paths = [folder / os.path.expanduser(name) for name in names]
    return next((path for path in paths if os.path.exists(split_suffix(str(path))[0])), paths[0])


def read_input(path: Path) -> bytes:
    """Reads a whole input file. The file may be a pipe, whose size is not known in advance."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_INPUT_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    if len(data) > MOST_INPUT_BYTES:
        raise ValueError(f"{path} is too large: the limit is {MOST_INPUT_BYTES >> 20} MiB")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a byte-order mark, UTF-16 shows as a zero byte beside each ASCII character.
    if re.match(rb"(?:[^\0]\0){2}", data):
        return "utf-16-le"
    if re.match(rb"(?:\0[^\0]){2}", data):
        return "utf-16-be"
    return "utf-8-sig"


def decode(data: bytes, path: Path, *, keep_returns: bool = False) -> str:
    r"""Decodes a file, and writes "\n" for every kind of line end.

    All names and numbers are ASCII, so a legacy code page need not be guessed. Its bytes, in a
    comment or a note, pass through as surrogates.

    A simulator ends a progress line with a lone "\r". `keep_returns` writes "\r\n" for that.
    """
    for signature, kind in _BINARY_SIGNATURES.items():
        if data.startswith(signature):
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
    lone_return = "\r\n" if keep_returns and "\n" in text else "\n"
    return re.sub(r"\r\r?(\n)?", lambda end: end[1] or lone_return, text)


def input_text(data: bytes, path: Path, *, keep_returns: bool = False) -> str:
    """Decodes a scenario, pilot, constellation or curve file, whose lines are limited in number."""
    text = decode(data, path, keep_returns=keep_returns)
    if text.count("\n") > _MAX_INPUT_LINES:
        raise ValueError(f"{path} has too many lines: the limit is {_MAX_INPUT_LINES}")
    return text


def plain(text: str) -> str:
    """Replaces a word processor's minus signs, spaces and quotation marks with ASCII."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY_TO_ASCII)


def csv_cells(line: str, separator: str) -> list[str]:
    """Splits one line of CSV. A separator between quotation marks stays in its cell."""
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
