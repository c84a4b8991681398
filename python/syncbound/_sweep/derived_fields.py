"""The fields that follow from a point's other settings, and the columns of their sources."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._api.ofdm import Maker
from .._io.phase_noise import Mask
from .._io.shorthands import LAYOUT_KEYS, block_duration, grid_maker, layout_positions
from .._schema.arguments import is_list
from .._schema.settings import GRID_SETTINGS

_BLOCK = ("blocklength", "blocks")
_DURATION = (*_BLOCK, "subcarriers", "cyclic_prefix")
_MASK_COLUMNS = {"phase_noise_mask": str, "mask_above_db": float, "mask_below_db": float}


class Derivation(NamedTuple):
    """How some fields follow from other settings.

    Attributes:
        inputs: The settings that the fields depend on.
        derive: Gives the fields and any new columns, from the values of the settings. It leaves a
            field out if the field keeps its given value.
        columns: The types of the columns that only a sweep with this derivation has.
    """

    fields: tuple[str, ...]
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
    fit = mask.fit(block_duration(values))
    columns = dict(zip(_MASK_COLUMNS, (fit.file, fit.above_db, fit.below_db), strict=True))
    return {"phase_noise": fit.phase_noise, **columns}


def _own_spread(values: Mapping[str, Any]) -> dict[str, Any]:
    return {"delay_spread": getattr(values["delay_profile"], "delay_spread", None) or 0.0}


def _taps_file(values: Mapping[str, Any]) -> dict[str, Any]:
    return {"delay_profile_file": getattr(values["delay_profile"], "file", "") or None}


def _resource_grid(maker: Maker, has_own_pilots: bool) -> Derivation:
    fields = (*maker.sources, *["pilots"] * (not has_own_pilots))

    def derive(values: Mapping[str, Any]) -> dict[str, Any]:
        made = maker.fields(values)
        return {name: made[name] for name in fields}

    rows = {key: GRID_SETTINGS[key] for key in maker.keys if key in GRID_SETTINGS}
    columns = {key: int if row.kind is int else str for key, row in rows.items()}
    return Derivation(fields, maker.keys, derive, columns)


def derivations(link: Mapping[str, Any], grid: Mapping[str, Sequence[Any]]) -> list[Derivation]:
    """What a sweep has to derive, in that order. `link` has only the settings that were given."""

    def values_of(name: str) -> Sequence[Any]:
        return grid.get(name) or [link.get(name)]

    found = []
    if maker := grid_maker({*link, *grid}):
        found.append(_resource_grid(maker, "pilots" in link or "pilots" in grid))
    if layout := [key for key in LAYOUT_KEYS if key in link or key in grid]:
        columns = dict.fromkeys(layout, int)
        found.append(Derivation(("pilot_positions",), (*_BLOCK, *layout), _positions, columns))
    # Swept positions replace a count of pilots, as they do in `Link.replace`.
    is_swept = not grid.keys().isdisjoint(["pilot_positions", *layout])
    count_is_free = "pilots" not in link or (is_swept and isinstance(link["pilots"], int))
    is_listed = layout or any(map(is_list, values_of("pilot_positions")))
    if is_listed and count_is_free and "pilots" not in grid:
        found.append(Derivation(("pilots",), ("pilot_positions",), _pilot_count, {}))
    if any(isinstance(value, Mask) for value in values_of("phase_noise")):
        inputs = (*_DURATION, "phase_noise")
        found.append(Derivation(("phase_noise",), inputs, _phase_noise, _MASK_COLUMNS))
    profiles = values_of("delay_profile")
    if any(getattr(profile, "delay_spread", None) for profile in profiles):
        found.append(Derivation(("delay_spread",), ("delay_profile",), _own_spread, {}))
    if any(getattr(profile, "file", "") for profile in profiles):
        found.append(Derivation((), ("delay_profile",), _taps_file, {"delay_profile_file": str}))
    return found
