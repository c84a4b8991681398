"""Turns a resource grid, a pilot layout, a speed or a mask into the fields that it stands for.

A layout and a mask depend on the length of a block, so a sweep applies them at each point.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

from .._api.checks import clean
from .._api.layout import pilot_layout
from .._api.limits import LIMITS
from .._api.link import link_of
from .._api.ofdm import NR, OFDM, Maker
from .._schema.fields import AWGN, LINK_DEFAULTS, OFDM_DEFAULTS
from .._schema.settings import GRID_SETTINGS
from .._schema.wording import counted, listing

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


def grid_maker(names: Collection[str]) -> Maker | None:
    """How the given settings describe an OFDM resource grid, if they do so by a maker's keys."""
    if not (keys := [key for key in GRID_SETTINGS if key in names]):
        return None
    maker = NR if "prbs" in names else OFDM
    for key in keys:
        if key not in maker.keys:
            other = OFDM if maker is NR else NR
            instead = f": with {maker.sizes[0]}, use {listing(list(maker.defaults))}"
            raise ValueError(f"{key} needs {other.sizes[0]}{instead * (maker.sizes[0] in names)}")
    if maker.sizes[0] not in names:
        raise ValueError(f"{keys[0]} needs {'prbs or ' * (keys == ['symbols'])}subcarriers")
    if "symbols" not in names:
        raise ValueError(f"{keys[0]} needs symbols, the number of OFDM symbols in a block")
    maker.refuse_contradictions(names)
    if layout := [key for key in LAYOUT_KEYS if key in names]:
        source = maker.sources["pilot_positions"]
        raise ValueError(f"{layout[0]} is given, but must not be, as {source} place the pilots")
    return maker


def defaults_with(maker: Maker | None, awgn: bool) -> dict[str, Any]:
    """The settings whose defaults differ from the paper's link where this maker is used."""
    if maker and awgn:
        raise ValueError(
            "awgn and symbols are both given, but must not be: for a resource grid without "
            "fading, set rician_k to inf"
        )
    return OFDM_DEFAULTS | dict(maker.defaults) if maker else {}


def with_speed_as_doppler(given: Mapping[str, Any]) -> dict[str, Any]:
    """Renames the speed, which `Units` has already converted to cycles per symbol."""
    return {FIELD_OF[name] if name == "speed" else name: value for name, value in given.items()}


def block_length(values: Mapping[str, Any]) -> int:
    sizes: dict[str, int] = {name: clean(name, values[name]) for name in ("blocklength", "blocks")}
    length, left_over = divmod(sizes["blocklength"], sizes["blocks"])
    if left_over:
        link_of(LINK_DEFAULTS | AWGN | sizes)  # The core refuses this, and names lengths that fit.
    return length


def block_duration(values: Mapping[str, Any]) -> float:
    """The duration of a block in symbols. For OFDM they are useful symbols, without the prefix."""
    length, subcarriers = block_length(values), clean("subcarriers", values["subcarriers"])
    if subcarriers is None:
        return length
    prefix: float = clean("cyclic_prefix", values["cyclic_prefix"])
    if not (0 <= prefix <= 1 and subcarriers > 0):  # The core refuses these, with their ranges.
        link_of(LINK_DEFAULTS | {"cyclic_prefix": prefix, "subcarriers": subcarriers})
    return float(length / subcarriers * (1 + prefix))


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
