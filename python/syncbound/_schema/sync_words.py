"""Turns a sync word in hex or bits into pilots. The first digit is sent first, and 0 is +1."""

import re
from collections.abc import Iterable

from . import arguments

MOST_BITS = 4096  # The core's limit on the number of pilots.
_MOST_CHARACTERS = len("0b1, ") * MOST_BITS
_BINARY = re.compile(r"0b[01]+(?: (?:0b)?[01]+)*")
_HEX = re.compile(r"0x[0-9a-f]+(?: (?:0x)?[0-9a-f]+)*")


def signs(bits: Iterable[object]) -> list[complex]:
    return [-1.0 if bit in (1, "1") else 1.0 for bit in bits]


def has_prefix(text: str) -> bool:
    return text.lstrip()[:2].lower() in ("0x", "0b")


def _hex_bits(groups: list[str], text: str) -> str:
    # In a C array 0x5 is a whole byte, but at the end of a word it is four bits.
    prefixed = [group for group in groups if group.startswith("0x")]
    if len(set(map(len, prefixed))) > 1:
        allowed = "one word, or parts of one length: write their leading zeros"
        raise ValueError(arguments.describe("pilots", text, allowed))
    return "".join(f"{int(digit, 16):04b}" for digit in "".join(groups).replace("0x", ""))


def word_symbols(text: str) -> list[complex]:
    """The pilots for "0x1ACFFC1D" or "0b1110010". Digits may be in groups, and leading 0s count."""
    word = re.sub(r"[\s_,]+", " ", text[:_MOST_CHARACTERS].lower()).strip()
    word = re.sub("^(0[xb]) ", r"\1", word)
    if _BINARY.fullmatch(word):
        bits = word.replace("0b", "").replace(" ", "")
    elif _HEX.fullmatch(word):
        bits = _hex_bits(word.split(), text)
    else:
        allowed = "0x and hex digits, or 0b and bits, such as '0x1ACFFC1D' or '0b1110010'"
        raise ValueError(arguments.describe("pilots", text, allowed))
    if len(bits) > MOST_BITS or len(text) > _MOST_CHARACTERS:
        allowed = f"a sync word of at most {MOST_BITS} bits"
        raise ValueError(arguments.describe("pilots", text, allowed))
    return signs(bits)
