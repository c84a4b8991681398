"""Numbers as people read them."""

import math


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
