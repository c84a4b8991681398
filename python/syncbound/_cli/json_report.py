"""Formats results as JSON, for programs to read."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .flags import Request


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


def answer_as_json(result: object, request: Request) -> str:
    """A question's result, and how well a Wiener process fits the phase-noise mask, if any."""
    mask = {"phase_noise_mask": request.mask_fit._asdict()} if request.mask_fit else {}
    return as_json(_jsonable(result) | mask)


def bounds_as_json(
    results: Mapping[str, object], more: Mapping[str, Mapping[str, Any]], request: Request
) -> str:
    """The first bound's result, with the others under their names. `more` has added keys."""
    fields = {bound: _jsonable(results[bound]) | dict(more.get(bound, {})) for bound in results}
    return answer_as_json(fields.pop(next(iter(fields))) | fields, request)
