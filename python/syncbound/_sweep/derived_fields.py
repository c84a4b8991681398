"""The fields that follow from a point's other settings, and the columns of their sources."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._io.phase_noise import Mask
from .._io.shorthands import LAYOUT_KEYS, block_length, layout_positions
from .._schema.arguments import is_list

_BLOCK = ("blocklength", "blocks")
_MASK_COLUMNS = {"phase_noise_mask": str, "mask_above_db": float, "mask_below_db": float}


class Derivation(NamedTuple):
    """How one field follows from other settings.

    Attributes:
        inputs: The settings that the field depends on.
        derive: Gives the field and any new columns, from the values of the settings. It leaves the
            field out if the field keeps its given value.
        columns: The types of the columns that only a sweep with this derivation has.
    """

    field: str
    inputs: tuple[str, ...]
    derive: Callable[[Mapping[str, Any]], dict[str, Any]]
    columns: Mapping[str, type]


def _positions(values: Mapping[str, Any]) -> dict[str, Any]:
    return {"pilot_positions": layout_positions(values)}


def _pilot_count(values: Mapping[str, Any]) -> dict[str, Any]:
    if (positions := values["pilot_positions"]) is None:  # The layout does not fit this point.
        return {"pilots": None}
    return {"pilots": len(positions)} if isinstance(positions, tuple) else {}


def _phase_noise(values: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(mask := values["phase_noise"], Mask):
        return {}
    fit = mask.fit(block_length(values))
    columns = dict(zip(_MASK_COLUMNS, (fit.file, fit.above_db, fit.below_db), strict=True))
    return {"phase_noise": fit.phase_noise, **columns}


def derivations(link: Mapping[str, Any], grid: Mapping[str, Sequence[Any]]) -> list[Derivation]:
    """What a sweep has to derive, in that order. `link` has only the settings that were given."""

    def values_of(name: str) -> Sequence[Any]:
        return grid.get(name) or [link.get(name)]

    found = []
    if layout := [key for key in LAYOUT_KEYS if key in link or key in grid]:
        columns = dict.fromkeys(layout, int)
        found.append(Derivation("pilot_positions", (*_BLOCK, *layout), _positions, columns))
    # Swept positions replace a count of pilots, as they do in `Link.replace`.
    is_swept = not grid.keys().isdisjoint(["pilot_positions", *layout])
    count_is_free = "pilots" not in link or (is_swept and isinstance(link["pilots"], int))
    is_listed = layout or any(map(is_list, values_of("pilot_positions")))
    if is_listed and count_is_free and "pilots" not in grid:
        found.append(Derivation("pilots", ("pilot_positions",), _pilot_count, {}))
    if any(isinstance(value, Mask) for value in values_of("phase_noise")):
        found.append(
            Derivation("phase_noise", (*_BLOCK, "phase_noise"), _phase_noise, _MASK_COLUMNS)
        )
    return found
