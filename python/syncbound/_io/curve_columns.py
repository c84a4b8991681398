"""What a curve's headings say of its columns, and the values in them."""

import functools
import math
import re
from collections.abc import Sequence

from .. import _core
from .._schema import arguments
from .numbers import number

# Matched against a heading's words, in lower case and parted by single spaces.
_ENERGY = r"\be ?{} ?(?:over )?n ?[0o](?:s|d ?b)?\b"
_ROLES = {
    "ebn0_db": _ENERGY.format("b") + r"|\bsnr per bit\b",
    "snr_db": _ENERGY.format("s") + r"|\bsnr per symbol\b",
    "error_rate": r"\b(?:fer|bler|wer|cer)s?\b|^per\b(?! (?:bit|symbol|block|frame|packet))|\bper$"
    r"|\b(?:frame|block|packet|word|codeword) ?err(?:or)? ?(?:rate|ratio|prob)",
    "bare": r"\bsnrs?(?:db)?\b|\bsinr\b|\bc ?n0?\b",
    "bit_rate": r"\bbers?\b|\bbit ?error ?(?:rate|ratio|prob)",
    "errors": r"^(?:fe|(?:(?:n|nb|num|no) )?(?:(?:frame|block|packet|word) ?)?errors)$",
}
NAMES = {"ebn0_db": "Eb/N0", "snr_db": "Es/N0", "error_rate": "FER, BLER or PER"}
# Among several columns of error rates, these only qualify the one that is meant.
_QUALIFIER = re.compile(r"\b(?:low|lower|high|upper|lo|hi|min|max|std|ci|sigma|var|target)\b")
# Arithmetic on the quantity, as against a code's parameters or a decoder such as log-MAP.
_RATE = r"(?:fer|bler|wer|cer|per|frame|block|packet|(?:code)?word)"
_FACTOR = r"(?:1?e[-+]?\d+|10 ?(?:\^|\*\*) ?[{(]? ?[-+]?\d+[})]?|10[⁻²³⁴-⁹]+|10{2,}|0\.0+1)"
_SCALED = re.compile(
    rf"(?:(?<![a-z0-9])x|[×*·/]|times|units? of|\bin) ?{_FACTOR}(?![\w.])|[(\[] ?{_FACTOR} ?[)\]]"
    rf"|(?<![\w.]){_FACTOR} ?(?:[x×*·] ?)?{_RATE}|{_RATE} ?x?(?<=[ x]){_FACTOR}$"
    r"|‰|\bpp[mb]\b|\bper ?(?:mil|thousand|10)"
)
_OF_THE_RATE = re.compile(
    rf"(?<![\w.])1(?:00 ?%?)? ?(?:[-/]|minus) ?[(]?{_RATE}|one ?minus|success|\bdb\b"
    rf"|(?<![a-z])(?:neg ?)?(?:log|lg|ln) ?(?:{{? ?(?:10|2|e)}}?)? ?[({{]? ?(?:1 ?/ ?)?{_RATE}"
    r"|(?<![a-z])(?:neg ?)?log ?10|(?:-|neg) ?log ?[)\]]?$"
)
_MISSING = ("-", "nan", "na", "n/a", "#n/a", "<na>", "none", "null")
_HOW_TO_NAME = "name the columns in order after the file's name, as in FILE:ebn0,fer"


def words(heading: str) -> str:
    text = re.sub(r"\\[a-z]+|(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200])  # LaTeX and camelCase.
    return " ".join(re.findall("[a-z0-9]+", text.replace("\u2080", "0").lower()))


@functools.lru_cache(maxsize=4096)  # Each line of a log is looked at, and their cells repeat.
def role(heading: str) -> str | None:
    text = words(heading)
    return next((name for name, pattern in _ROLES.items() if re.search(pattern, text)), None)


def _is_derived(heading: str, name: str) -> bool:
    """Whether the column holds a function of the quantity, such as 1-PER or FER (x1e-3)."""
    text = re.sub(r"[\s_$\\]+", " ", heading[:200].lower()).strip()
    return bool(_SCALED.search(text) or (name == "error_rate" and _OF_THE_RATE.search(text)))


def _column(headings: Sequence[str], name: str) -> int | None:
    places = [at for at, heading in enumerate(headings) if role(heading) == name]
    shown = NAMES[name].partition(",")[0]
    plain = [at for at in places if not _is_derived(headings[at], name)]
    if places and not plain:
        raise ValueError(
            f"the heading {headings[places[0]][:40]!r} is not the {shown} itself, but a multiple "
            f"or a function of it: write the {shown}; or, if it is, {_HOW_TO_NAME}"
        )
    if name != "error_rate":
        plain = [at for at in plain if not re.search(r"\blin", words(headings[at]))]
        if places and not plain:
            raise ValueError(f"{shown} is linear, but must be in dB")
    plain = [at for at in plain if not _QUALIFIER.search(words(headings[at]))] or plain
    if len(plain) > 1:
        first, second = (headings[at][:40] for at in plain[:2])
        raise ValueError(
            f"both {first!r} and {second!r} name {NAMES[name]}: remove one, or {_HOW_TO_NAME}, "
            "with - for a column to leave out"
        )
    return plain[0] if plain else None


def columns(headings: Sequence[str]) -> dict[str, int]:
    """The places of the axes and of the error rate, which is last."""
    roles = [role(heading) for heading in headings]
    if "ebn0_db" not in roles and "snr_db" not in roles:
        if "bare" in roles:
            raise ValueError(
                f"the heading {headings[roles.index('bare')][:40]!r} does not say which SNR it is: "
                f"call it Eb/N0 or Es/N0, or {_HOW_TO_NAME} (1/sigma^2 on a real channel is Es/N0 "
                "plus 3.01 dB)"
            )
        raise ValueError(f"no heading names Eb/N0 or Es/N0: add one, or {_HOW_TO_NAME}")
    if "error_rate" not in roles:
        raise ValueError(
            "it has only a bit error rate, but the bound is on packets: it needs FER, BLER or PER"
            if "bit_rate" in roles
            else f"no heading names FER, BLER or PER: add one, or {_HOW_TO_NAME}"
        )
    return {name: at for name in NAMES if (at := _column(headings, name)) is not None}


def value(name: str, heading: str, cell: str) -> float:
    """NaN for one that is missing."""
    shown, text = NAMES[name].partition(",")[0], cell.strip().lstrip("'").lower()
    if text in _MISSING or (name == "error_rate" and not text):
        return math.nan
    percent = name == "error_rate" and ("%" in text or re.search("(?i)%|per ?cent", heading))
    # AFF3CT marks a point that was cut short with x, and one that is still running with *.
    digits = re.sub(r"(?<=[\d.]) ?(?:%|db| +[x*])$", "", text).replace(",", ".")
    found = float(number(shown, digits)) / (100 if percent else 1)
    if math.isinf(found):
        raise ValueError(arguments.describe(shown, found, "finite"))
    if name != "error_rate":
        _core.check_snr(found)
    elif not 0 <= found <= 1:
        raise ValueError(arguments.describe(shown, found, "a probability, from 0 to 1"))
    return found
