"""The fields of a link and the options of a question, by name: their defaults and their types."""

import dataclasses
from typing import Any

from . import _arguments, _core
from ._link import FIELDS, Link, clean_field

# What the command line, scenario files and the figures start from: the paper's link.
LINK_DEFAULTS: dict[str, Any] = {field.name: field.default for field in dataclasses.fields(Link)}
LINK_DEFAULTS.update(blocklength=288, blocks=4, pilots=15, bits=30)

CHOICES = {
    "sync": tuple(_core.Sync.__members__),
    "slip": tuple(_core.Slip.__members__),
    "method": tuple(_core.Method.__members__),
}
REALS = {"max_delay", "timing_std", "rician_k", "snr_db", "target", "rtol", "atol_db", "s"}
OPTIONAL = {"timing_std", "s", "samples", "threads"}
SEQUENCES = {"pilots", "constellation", "optimize_pilots"}


def clean(name: str, value: object) -> Any:
    """The one Python form of a value, so that 288.0 and 288 are the same point of a sweep."""
    if name in FIELDS:
        return clean_field(name, value)
    if value is None and name in OPTIONAL:
        return None
    if name in REALS:
        return _arguments.real(name, value)
    if name in CHOICES:
        return _arguments.choice(name, value, CHOICES[name])
    if name == "optimize_pilots":
        return _arguments.pilot_choice(value)
    if name == "seed":
        return _arguments.seed(value)
    return _arguments.whole(
        name, value, 1, _core.LIMITS["samples" if name == "max_samples" else name]
    )
