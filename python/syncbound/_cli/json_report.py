"""Formats results as JSON, for programs to read."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .flags import Request
from .link_report import allocation


def _jsonable(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        names += ["ebn0_db"] if hasattr(value, "ebn0_db") else []
        value = {name: getattr(value, name) for name in names}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, Mapping):
        return {name: _jsonable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def as_json(result: object) -> str:
    """Strict JSON: infinity is "inf", and a complex number is [re, im]."""
    return json.dumps(_jsonable(result), allow_nan=False)


def answer_as_json(result: Any, request: Request, **more: object) -> str:
    """A question's result, how well a Wiener process fits a mask, and what OFDM occupies."""
    answer = _jsonable(result) | dict(more)
    if request.mask_fit:
        answer["phase_noise_mask"] = request.mask_fit._asdict()
    if request.link.subcarriers:
        # With several SNRs, a search for the payload or the pilots gives a link for each.
        links = np.asarray(result.link, object)
        grids = [allocation(link, request.units.symbol_rate) for link in links.flat]
        described = [grid._asdict() for grid in grids if grid]
        answer["ofdm"] = described if links.ndim else described[0]
    return as_json(answer)


def bounds_as_json(
    results: Mapping[str, object], more: Mapping[str, Mapping[str, Any]], request: Request
) -> str:
    """The first bound's result, with the others under their names. `more` has added keys."""
    first, *others = results
    nested = {bound: _jsonable(results[bound]) | dict(more.get(bound, {})) for bound in others}
    return answer_as_json(results[first], request, **more.get(first, {}), **nested)
