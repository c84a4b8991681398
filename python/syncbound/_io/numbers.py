"""Numbers, lists and ranges as people type them."""

import re
from decimal import Decimal

from .._schema.arguments import describe

MOST_VALUES = 1_000_000

_DIGITS = r"(?:\d{1,400}(?:\.\d{0,400})?|\.\d{1,400})(?:e[+-]?\d{1,4})?"
_REAL = re.compile(rf"[+-]?(?:{_DIGITS}|inf|infinity)", re.IGNORECASE | re.ASCII)
_COMPLEX = re.compile(
    rf"[+-]?{_DIGITS}|(?:[+-]?{_DIGITS}[+-]|[+-]?)(?:{_DIGITS})?j", re.IGNORECASE | re.ASCII
)
_PREFIXED = re.compile("0x[0-9a-f](?:_?[0-9a-f]){0,63}|0b[01](?:_?[01]){0,255}", re.IGNORECASE)
_COMMA = "written with a decimal point and no thousands separator"


def _decimal(name: str, text: str) -> Decimal:
    if not _REAL.fullmatch(text.strip()):
        allowed = (
            f"one number, {_COMMA}"
            if re.search(r"\d,\d", text)
            else "a number, such as 4, -2.5 or 1e-5"
        )
        raise ValueError(describe(name, text.strip(), allowed))
    return Decimal(text)


def _narrowed(value: Decimal) -> int | float:
    exact = value.is_finite() and abs(value) <= 2**64 and value == value.to_integral_value()
    return int(value) if exact else float(value)


def number(name: str, text: str) -> int | float:
    """An int if the value is whole, as 288.0 and 1e6 are, so that a seed keeps all its digits."""
    if _PREFIXED.fullmatch(text):
        return int(text, 0)
    return _narrowed(_decimal(name, text))


def _as_python(text: str) -> str:
    unit_last = re.sub(r"(?:^|(?<=[+-]))(?:j|[ij]\*)([\d.][\d.e+-]*)$", r"\1j", text.lower())
    return re.sub(r"\*?[ij]$", "j", unit_last).replace("+-", "-")


def is_complex(text: str) -> bool:
    return bool(_COMPLEX.fullmatch(_as_python(text)))


def complex_number(name: str, text: str) -> complex:
    """In Python's spelling, MATLAB's or an engineer's: 1+2j, 1+2i, 1+2*i, -i or 1+j2."""
    if not is_complex(text):
        raise ValueError(describe(name, text, "a finite number, such as -1, 0.5 or 1+2i"))
    return complex(_as_python(text))


def _lands_on(start: Decimal, stop: Decimal, step: Decimal) -> bool:
    count = (stop - start) / step if step else Decimal(0)
    return count >= 1 and count == count.to_integral_value()


def _range(name: str, text: str) -> list[int | float]:
    """Counted in decimal, so that 0:1:0.1 has 0.3 in it and ends at 1."""
    parts = [_decimal(name, part) for part in text.split(":", 3)[:3]]
    if text.count(":") > 2 or not all(part.is_finite() for part in parts):
        raise ValueError(describe(name, text, "a range start:stop:step of finite numbers"))
    start, stop, step = (*parts, Decimal(1))[:3]
    count = (stop - start) / step if step else Decimal(-1)
    swapped = len(parts) == 3 and not _lands_on(start, stop, step) and _lands_on(start, step, stop)
    if swapped or (count < 1 and start != stop) or not step:
        allowed = "start:stop:step, with a step that leads from start to stop"
        if len(parts) == 3 and stop and (step - start) / stop >= 1:
            allowed = f"start:stop:step, not MATLAB's order: did you mean {start}:{step}:{stop}?"
        raise ValueError(describe(name, text, allowed))
    if count >= MOST_VALUES:
        raise ValueError(describe(name, text, f"a range of at most {MOST_VALUES} values"))
    if isinstance(first := _narrowed(start), int) and isinstance(stride := _narrowed(step), int):
        return [first + index * stride for index in range(int(count) + 1)]
    return [float(start + index * step) for index in range(int(count) + 1)]


def number_list(name: str, text: str, *, whole: bool = False) -> list[int | float]:
    """Numbers and ranges, separated by commas, semicolons or spaces."""
    bare = text.strip()
    decimal_comma = re.fullmatch(r"[+-]?\d+,\d+(e[+-]?\d+)?", bare, re.IGNORECASE) or (
        re.search(r"\d,\d", bare) and re.search(r"[:;]|\d\s+[-+\d]", bare)
    )
    if decimal_comma and not whole:
        raise ValueError(describe(name, bare, f"{_COMMA}; put spaces between several values"))
    values: list[int | float] = []
    joined = ":".join(part.strip() for part in bare.strip("[]").split(":"))
    for item in re.findall(r"[^\s,;]+", joined) or [bare]:
        values += _range(name, item) if ":" in item else [number(name, item)]
        if len(values) > MOST_VALUES:
            raise ValueError(describe(name, bare, f"at most {MOST_VALUES} values"))
    return values
