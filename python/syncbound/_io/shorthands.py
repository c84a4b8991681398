"""Turns a pilot layout, a speed or a phase-noise mask into the field that it stands for.

A layout and a mask depend on the length of a block, so a sweep applies them at each point.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

from .._api.checks import clean
from .._api.layout import pilot_layout
from .._api.limits import LIMITS
from .._api.link import link_of
from .._schema.fields import AWGN, LINK_DEFAULTS
from .._schema.wording import counted

# Each key of a layout, and the argument of `pilot_layout` that it gives.
LAYOUT_KEYS = {
    "preamble": "preamble",
    "postamble": "postamble",
    "pilot_period": "period",
    "pilot_block": "block",
}
FIELD_OF = {"speed": "doppler"} | dict.fromkeys(LAYOUT_KEYS, "pilot_positions")


def refuse_field_with_its_shorthand(names: Collection[str]) -> None:
    for shorthand, field in FIELD_OF.items():
        if shorthand in names and field in names:
            raise ValueError(f"{field} and {shorthand} are both given, but must not be: keep one")


def with_speed_as_doppler(given: Mapping[str, Any]) -> dict[str, Any]:
    """Renames the speed, which `Units` has already converted to cycles per symbol."""
    return {FIELD_OF[name] if name == "speed" else name: value for name, value in given.items()}


def block_length(values: Mapping[str, Any]) -> int:
    sizes: dict[str, int] = {name: clean(name, values[name]) for name in ("blocklength", "blocks")}
    length, left_over = divmod(sizes["blocklength"], sizes["blocks"])
    if left_over:
        link_of(LINK_DEFAULTS | AWGN | sizes)  # The core refuses this, and names lengths that fit.
    return length


def layout_words(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} {values[key]}" for key in LAYOUT_KEYS if key in values)


def layout_positions(values: Mapping[str, Any]) -> tuple[int, ...]:
    """The pilot positions that the layout's keys among `values` give, in the block of `values`."""
    length = block_length(values)
    layout = {argument: values[key] for key, argument in LAYOUT_KEYS.items() if key in values}
    block = f"in a block of {counted(length, 'symbol')}"
    try:
        positions = pilot_layout(length, **layout)
    except ValueError as error:
        message = re.sub(r"^(?=period|block)|(?<=unless a )(?=period)", "pilot_", str(error))
        raise ValueError(f"{message}, {block}") from None
    if not 0 < len(positions) <= LIMITS["pilots"]:
        raise ValueError(
            f"the layout ({layout_words(values)}) has {counted(len(positions), 'pilot')} {block}, "
            f"but must have from 1 to {LIMITS['pilots']}"
        )
    return positions
