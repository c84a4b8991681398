"""Finds the SNR and the error rate among a table's columns, and parses their cells."""

import functools
import math
import re
from collections.abc import Sequence

from ..._api.limits import check_snr
from ..._schema import arguments
from ..numbers import number
from ..table_lines import heading_words

_ENERGY_OVER_N0 = r"\be ?{} ?(?:over )?n ?[0o](?:s|d ?b)?\b"
# The first pattern that matches `heading_words` gives the role of a column.
_ROLES = {
    "ebn0_db": _ENERGY_OVER_N0.format("b") + r"|\bsnr per bit\b",
    "snr_db": _ENERGY_OVER_N0.format("s") + r"|\bsnr per symbol\b",
    "error_rate": r"\b(?:fer|bler|wer|cer)s?\b|^per\b(?! (?:bit|symbol|block|frame|packet))|\bper$"
    r"|\b(?:frame|block|packet|word|codeword) ?err(?:or)? ?(?:rate|ratio|prob)",
    "ambiguous_snr": r"\bsnrs?(?:db)?\b|\bsinr\b|\bc ?n0?\b",
    "bit_error_rate": r"\bbers?\b|\bbit ?error ?(?:rate|ratio|prob)",
    "error_count": r"^(?:fe|(?:(?:n|nb|num|no) )?(?:(?:frame|block|packet|word) ?)?errors)$",
}
SNR_ROLES = {"ebn0_db", "snr_db", "ambiguous_snr"}
ERROR_RATE_ROLES = {"error_rate", "bit_error_rate"}
# These are the quantities of a curve, with the names that messages use for them.
_QUANTITIES = {"ebn0_db": "Eb/N0", "snr_db": "Es/N0", "error_rate": "FER"}
# These words mark a column, such as a confidence limit, that accompanies the main error rate.
_QUALIFIER = re.compile(r"\b(?:low|lower|high|upper|lo|hi|min|max|std|ci|sigma|var|target)\b")
# The next patterns find arithmetic in a heading, such as FER (x1e-3) or 1-PER. They must not match
# the parameters of a code, or the name of a decoder such as log-MAP.
_RATE = r"(?:fer|bler|wer|cer|per|frame|block|packet|(?:code)?word)"
_FACTOR = r"(?:1?e[-+]?\d+|10 ?(?:\^|\*\*) ?[{(]? ?[-+]?\d+[})]?|10[⁻²³⁴-⁹]+|10{2,}|0\.0+1)"
_SCALED = re.compile(
    rf"(?:(?<![a-z0-9])x|[×*·/]|times|units? of|\bin) ?{_FACTOR}(?![\w.])|[(\[] ?{_FACTOR} ?[)\]]"
    rf"|(?<![\w.]){_FACTOR} ?(?:[x×*·] ?)?{_RATE}|{_RATE} ?x?(?<=[ x]){_FACTOR}$"
    r"|‰|\bpp[mb]\b|\bper ?(?:mil|thousand|10)"
)
_FUNCTION_OF_RATE = re.compile(
    rf"(?<![\w.])1(?:00 ?%?)? ?(?:[-/]|minus) ?[(]?{_RATE}|one ?minus|success|\bdb\b"
    rf"|(?<![a-z])(?:neg ?)?(?:log|lg|ln) ?(?:{{? ?(?:10|2|e)}}?)? ?[({{]? ?(?:1 ?/ ?)?{_RATE}"
    r"|(?<![a-z])(?:neg ?)?log ?10|(?:-|neg) ?log ?[)\]]?$"
)
_MISSING = ("-", "nan", "na", "n/a", "#n/a", "<na>", "none", "null")
_HOW_TO_NAME = "name the columns in order after the file's name, as in FILE:ebn0,fer"


@functools.lru_cache(maxsize=4096)  # Every cell of a log is looked up, and most cells repeat.
def role(heading: str) -> str | None:
    text = heading_words(heading)
    return next((name for name, pattern in _ROLES.items() if re.search(pattern, text)), None)


def _is_derived(heading: str, quantity: str) -> bool:
    """Whether the column holds a function of the quantity, such as 1-PER or FER (x1e-3)."""
    text = re.sub(r"[\s_$\\]+", " ", heading[:200].lower()).strip()
    return bool(
        _SCALED.search(text) or (quantity == "error_rate" and _FUNCTION_OF_RATE.search(text))
    )


def _column(headings: Sequence[str], quantity: str) -> int:
    """Chooses among the columns whose headings name the quantity. There must be at least one."""
    shown = _QUANTITIES[quantity]
    named = [index for index, heading in enumerate(headings) if role(heading) == quantity]
    words = {index: heading_words(headings[index]) for index in named}
    usable = [index for index in named if not _is_derived(headings[index], quantity)]
    if not usable:
        raise ValueError(
            f"the heading {headings[named[0]][:40]!r} is not the {shown} itself, but a multiple "
            f"or a function of it: write the {shown}; or, if the column does hold the {shown}, "
            f"{_HOW_TO_NAME}"
        )
    if quantity != "error_rate":
        usable = [index for index in usable if not re.search(r"\blin", words[index])]
        if not usable:
            raise ValueError(f"{shown} is linear, but must be in dB")
    usable = [index for index in usable if not _QUALIFIER.search(words[index])] or usable
    if len(usable) > 1:
        first, second = (headings[index][:40] for index in usable[:2])
        raise ValueError(
            f"both {first!r} and {second!r} name {shown}: remove one column, or {_HOW_TO_NAME}, "
            "with - for a column to leave out"
        )
    return usable[0]


def find_columns(headings: Sequence[str]) -> dict[str, int]:
    """Gives the column index of each quantity that the table has. The error rate comes last."""
    roles = [role(heading) for heading in headings]
    if "ebn0_db" not in roles and "snr_db" not in roles:
        if "ambiguous_snr" in roles:
            heading = headings[roles.index("ambiguous_snr")]
            raise ValueError(
                f"the heading {heading[:40]!r} does not say which SNR it is: call it Eb/N0 or "
                f"Es/N0, or {_HOW_TO_NAME} (1/sigma^2 on a real channel is Es/N0 plus 3.01 dB)"
            )
        raise ValueError(f"no heading names Eb/N0 or Es/N0: add one, or {_HOW_TO_NAME}")
    if "error_rate" not in roles:
        if "bit_error_rate" in roles:
            raise ValueError(
                "the table has only a bit error rate, but the bound is on packet errors: add a "
                "column of FER, BLER or PER"
            )
        raise ValueError(f"no heading names FER, BLER or PER: add one, or {_HOW_TO_NAME}")
    return {quantity: _column(headings, quantity) for quantity in _QUANTITIES if quantity in roles}


def parse_cell(quantity: str, heading: str, cell: str) -> float:
    """Parses an SNR in dB or an error rate. A missing value gives NaN."""
    shown, text = _QUANTITIES[quantity], cell.strip().lstrip("'").lower()
    is_rate = quantity == "error_rate"
    if text in _MISSING or (is_rate and not text):
        return math.nan
    percent = is_rate and ("%" in text or re.search("(?i)%|per ?cent", heading))
    # AFF3CT marks a point that was cut short with x, and a point that is still running with *.
    digits = re.sub(r"(?<=[\d.]) ?(?:%|db| +[x*])$", "", text).replace(",", ".")
    value = float(number(shown, digits)) / (100 if percent else 1)
    if math.isinf(value):
        raise ValueError(arguments.describe(shown, value, "finite"))
    if not is_rate:
        check_snr(value)
    elif not 0 <= value <= 1:
        raise ValueError(arguments.describe(shown, value, "a probability, from 0 to 1"))
    return value
