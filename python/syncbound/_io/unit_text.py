"""Finds the numbers and their units in a typed value, such as 10:40:10 us or -80dBc@10kHz."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Context, Decimal

from .._schema.arguments import describe
from . import phase_noise, unit_names
from .numbers import number_list
from .unit_names import SIGNS, prefix_factor

# The groups are the number and its unit, which may be missing.
_NUMBER_AND_UNIT = re.compile(
    r"(?<![\w.])((?:\d{1,400}+\.?+\d{0,400}+|\.\d{1,400}+)(?:[eE][+-]?\d{1,4}+)?+)"
    r"(?:\s{0,9}+([^\W\d_](?:[^\W\d_]|/){0,20}+))?+(?![\w.])"
)
# A ratio of two scales keeps fewer digits than the scales have, so that their rounding drops out.
_RATIO_PRECISION = Context(prec=20)
# The groups are the levels, which may be a list or a range, and the offset with its unit.
_MASK_POINT = re.compile(
    r"(?i)[\s,;]*+([-+\d.:,; ]++)dbc?(?: ?/ ?hz)? ?(?:@|at) ?([\d.]++(?:e[-+]?\d++)?+ ?[a-z]*+)"
)
_LONGEST_MASK_POINTS = 1000  # In characters. The search in a longer text could be slow.


def is_unit(word: str) -> bool:
    """Whether a word could be the unit of a value that has a space in it, such as 40 us."""
    match = _NUMBER_AND_UNIT.fullmatch(f"1 {word.translate(SIGNS)}")
    return bool(match and match[2])


def units_in(text: str) -> list[str]:
    return list(dict.fromkeys(unit for _, unit in _NUMBER_AND_UNIT.findall(text) if unit))


@contextmanager
def quoting(name: str, text: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name} is {text[:60]!r}, but {error}") from None


def scaled(name: str, text: str, scales: dict[str, Decimal]) -> list[float]:
    """The numbers of a list or a range, each multiplied by the scale of its unit."""
    numbers = _NUMBER_AND_UNIT.findall(text)
    # A single unit at the end applies to a whole range or list. Otherwise, only 0 may lack one.
    if any(unit for _, unit in numbers[:-1]) and (
        re.search(r"\d,\d", text) or any(float(size) and not unit for size, unit in numbers)
    ):
        raise ValueError(describe(name, text, "written with a unit after each number"))
    # A range is expanded in the smallest of its units, in which its steps are exact.
    smallest = min(scales.values())

    def in_smallest_unit(number: re.Match[str]) -> str:
        ratio = _RATIO_PRECISION.divide(scales.get(number[2], smallest), smallest)
        return number[1] if ratio == 1 else str(Decimal(number[1]) * ratio)

    counts = number_list(name, _NUMBER_AND_UNIT.sub(in_smallest_unit, text))
    return [float(Decimal(str(count)) * smallest) for count in counts]


def in_hertz(name: str, text: str) -> list[float] | None:
    """The frequencies in the text, or `None` if it has a unit of another kind."""
    with quoting(name, text):
        scales = {unit: prefix_factor(unit, *unit_names.OFFSETS) for unit in units_in(text) or [""]}
    known = {unit: scale for unit, scale in scales.items() if scale}
    return scaled(name, text, known) if known == scales else None


def linewidths_at_mask_points(name: str, text: str) -> list[float]:
    problem = describe(name, text, "a level in dBc/Hz at one offset above 0, such as -80dBc@10kHz")
    if len(text) > _LONGEST_MASK_POINTS or _MASK_POINT.sub("", text):
        raise ValueError(problem)
    linewidths = []
    for typed_levels, typed_offset in _MASK_POINT.findall(text):
        levels, offsets = number_list(name, typed_levels), in_hertz(name, typed_offset)
        if not (offsets and offsets[0] > 0) or max(levels) > phase_noise.HIGHEST_LEVEL:
            raise ValueError(problem)
        linewidths += [phase_noise.linewidth_at(offsets[0], level) for level in levels]
    return linewidths
