"""Parses numbers, lists and ranges as people type them. `name` is the setting, for messages."""

import re
from decimal import Decimal

from .._schema.arguments import describe

_MAX_VALUES = 1_000_000  # A mistyped step in a range must not fill the memory.

# The lengths are bounded so that neither matching nor conversion can take long.
_UNSIGNED = r"(?:\d{1,400}(?:\.\d{0,400})?|\.\d{1,400})(?:e[+-]?\d{1,4})?"
_REAL = re.compile(rf"[+-]?(?:{_UNSIGNED}|inf|infinity)", re.IGNORECASE | re.ASCII)
_COMPLEX = re.compile(
    rf"[+-]?{_UNSIGNED}|(?:[+-]?{_UNSIGNED}[+-]|[+-]?)(?:{_UNSIGNED})?j", re.IGNORECASE | re.ASCII
)
_HEX_OR_BINARY = re.compile("0x[0-9a-f](?:_?[0-9a-f]){0,63}|0b[01](?:_?[01]){0,255}", re.IGNORECASE)
_NO_COMMAS = "written with a decimal point and no thousands separator"


def _decimal(name: str, text: str) -> Decimal:
    if _REAL.fullmatch(text.strip()):
        return Decimal(text)
    has_comma = re.search(r"\d,\d", text)
    allowed = f"one number, {_NO_COMMAS}" if has_comma else "a number, such as 4, -2.5 or 1e-5"
    raise ValueError(describe(name, text.strip(), allowed))


def _int_or_float(value: Decimal) -> int | float:
    whole = value.is_finite() and abs(value) <= 2**64 and value == value.to_integral_value()
    return int(value) if whole else float(value)


def number(name: str, text: str) -> int | float:
    """Gives an int for a whole value, such as 288.0 or 1e6, so that a seed keeps all its digits."""
    if _HEX_OR_BINARY.fullmatch(text):
        return int(text, 0)
    return _int_or_float(_decimal(name, text))


def _python_spelling(text: str) -> str:
    unit_last = re.sub(r"(?:^|(?<=[+-]))(?:j|[ij]\*)([\d.][\d.e+-]*)$", r"\1j", text.lower())
    return re.sub(r"\*?[ij]$", "j", unit_last).replace("+-", "-")


def is_number(text: str) -> bool:
    """Whether `complex_number` accepts the text, which may be a real number too."""
    return bool(_COMPLEX.fullmatch(_python_spelling(text)))


def complex_number(name: str, text: str) -> complex:
    """Accepts the spellings of Python, MATLAB and engineers: 1+2j, 1+2i, 1+2*i, -i and 1+j2."""
    if not is_number(text):
        raise ValueError(describe(name, text, "a finite number, such as -1, 0.5 or 1+2i"))
    return complex(_python_spelling(text))


def _ends_on_stop(start: Decimal, stop: Decimal, step: Decimal) -> bool:
    steps = (stop - start) / step if step else Decimal(0)
    return steps >= 1 and steps == steps.to_integral_value()


def _range(name: str, text: str) -> list[int | float]:
    """Expands start:stop:step in decimal arithmetic, so that 0:1:0.1 holds 0.3 and ends at 1."""
    parts = [_decimal(name, part) for part in text.split(":", 3)[:3]]
    if text.count(":") > 2 or not all(part.is_finite() for part in parts):
        raise ValueError(describe(name, text, "a range start:stop:step of finite numbers"))
    start, stop, step = (*parts, Decimal(1))[:3]
    steps = (stop - start) / step if step else Decimal(-1)
    has_step = len(parts) == 3
    matlab_order = (
        has_step and not _ends_on_stop(start, stop, step) and _ends_on_stop(start, step, stop)
    )
    if matlab_order or (steps < 1 and start != stop) or not step:
        allowed = "start:stop:step, with a step that leads from start to stop"
        if has_step and stop and (step - start) / stop >= 1:
            allowed = f"start:stop:step, not MATLAB's order: did you mean {start}:{step}:{stop}?"
        raise ValueError(describe(name, text, allowed))
    if steps >= _MAX_VALUES:
        raise ValueError(describe(name, text, f"a range of at most {_MAX_VALUES} values"))
    first, stride = _int_or_float(start), _int_or_float(step)
    if isinstance(first, int) and isinstance(stride, int):
        return [first + index * stride for index in range(int(steps) + 1)]
    return [float(start + index * step) for index in range(int(steps) + 1)]


def number_list(name: str, text: str, *, whole: bool = False) -> list[int | float]:
    """Parses numbers and ranges that are separated by commas, semicolons or spaces.

    `whole` says that the setting takes whole numbers, so that no comma is a decimal comma.
    """
    text = text.strip()
    decimal_comma = re.fullmatch(r"[+-]?\d+,\d+(e[+-]?\d+)?", text, re.IGNORECASE) or (
        re.search(r"\d,\d", text) and re.search(r"[:;]|\d\s+[-+\d]", text)
    )
    if decimal_comma and not whole:
        raise ValueError(describe(name, text, f"{_NO_COMMAS}; put spaces between several values"))
    values: list[int | float] = []
    joined = ":".join(part.strip() for part in text.strip("[]").split(":"))
    for item in re.findall(r"[^\s,;]+", joined) or [text]:
        values += _range(name, item) if ":" in item else [number(name, item)]
        if len(values) > _MAX_VALUES:
            raise ValueError(describe(name, text, f"at most {_MAX_VALUES} values"))
    return values
