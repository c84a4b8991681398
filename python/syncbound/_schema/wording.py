"""Formats numbers, lists and tables for people to read."""

import math
from collections.abc import Mapping, Sequence

BOUNDS = {
    "rcus": "RCUs bound",
    "rcu": "RCU bound",
    "converse": "converse",
    "normal_approximation": "normal approximation",
    "outage": "outage probability",
}


def with_error(value: float, error: float) -> str:
    """A value and its standard error, with as many digits as the error allows."""
    if not (0 < error < math.inf and 0 < value < math.inf):
        return f"{value:.6g}" if error == 0 or math.isinf(value) else f"{value:.3g} ± {error:.2g}"
    exponent = math.floor(math.log10(max(value, error)))
    if exponent >= -2:
        digits = min(max(1 - math.floor(math.log10(error)), 0), 12)
        return f"{value:.{digits}f} ± {error:.{digits}f}"
    digits = min(exponent + 1 - math.floor(math.log10(error)), 12)
    scale = 10.0**-exponent
    return f"({value * scale:.{digits}f} ± {error * scale:.{digits}f})e{exponent}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def in_ofdm_units(text: str) -> str:
    """Renames the units in a label. OFDM's symbol rate is its subcarrier spacing."""
    text = text.replace("cycles per symbol", "subcarrier spacings")
    return text.replace("radians per symbol", "radians per useful symbol")


def index_ranges(numbers: Sequence[int]) -> str:
    """Increasing indices as the shell takes them, with regular runs as ranges: 0:7 20:60:10."""
    parts, at = [], 0
    while at < len(numbers):
        end = at + 1
        step = numbers[end] - numbers[at] if end < len(numbers) else 0
        while end < len(numbers) and numbers[end] - numbers[end - 1] == step:
            end += 1
        if end - at < 3 or step < 1:
            parts.append(str(numbers[at]))
            end = at + 1
        else:
            parts.append(f"{numbers[at]}:{numbers[end - 1]}{f':{step}' * (step > 1)}")
        at = end
    return " ".join(parts)


def table(rows: Sequence[Mapping[str, str]], left: Sequence[str] = ()) -> str:
    """Cells under their headings. The columns in `left` are aligned left, and the others right."""
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
    lines = [{name: name for name in widths}, *rows]
    return "\n".join(
        "  ".join(
            line[name].ljust(width) if name in left else line[name].rjust(width)
            for name, width in widths.items()
        ).rstrip()
        for line in lines
    )
