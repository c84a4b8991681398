"""Settings that replace others: Eb/N0 for the SNR, and the code rate for the payload."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import _core
from .._schema import arguments
from .._schema.fields import AWGN
from . import arrays
from .link import Link, link_of, native
from .results import ebn0_db

# Each alias and the setting that it replaces. The payload comes first, as Eb/N0 depends on it.
ALIASES = {"code_rate": "bits", "ebn0_db": "snr_db"}
_RATE_TOLERANCE = 5e-4  # With this, a code rate typed as 0.333 is taken as 1/3.


def refuse_both(alias: str) -> TypeError:
    return TypeError(f"{ALIASES[alias]} and {alias} are both given, but must not be: keep one")


def with_awgn(given: Mapping[str, Any]) -> dict[str, Any]:
    """Adds the fields that ``awgn`` stands for, and refuses a given field that contradicts them."""
    for name, value in AWGN.items():
        if given.get(name, value) != value:
            allowed = f"{value!r} on the AWGN channel: drop it, or awgn"
            raise ValueError(arguments.describe(name, given[name], allowed))
    return {**given, **AWGN}


def snrs(link: Link, snr_db: object, per_bit: object) -> arguments.Reals:
    """The values of Es/N0, from whichever of Es/N0 and Eb/N0 (`per_bit`) is given."""
    if per_bit is None:
        if snr_db is None:
            allowed = "a real number, or an array of them, unless ebn0_db is given"
            raise TypeError(arguments.describe("snr_db", None, allowed))
        return arrays.snrs(snr_db)
    if snr_db is not None:
        raise refuse_both("ebn0_db")
    core_link = native(link)
    values = arrays.snrs(per_bit, "ebn0_db", lambda one: _core.snr_db_from_ebn0(core_link, one))
    return np.asarray(values + _core.snr_db_from_ebn0(core_link, 0.0))


def _bits(values: Mapping[str, Any]) -> int:
    code_rate = arguments.real("code_rate", values["code_rate"])
    if not 0 < code_rate <= 1:
        raise ValueError(arguments.describe("code_rate", code_rate, "above 0 and at most 1"))
    if values.get("optimize_pilots"):
        raise ValueError("code_rate would change with the pilots: give bits with optimize_pilots")
    if values["constellation"] == "gaussian":
        raise ValueError("code_rate counts coded bits, which a Gaussian codebook lacks: give bits")
    coded = 1 / link_of({**values, "bits": 1}).code_rate
    exact = code_rate * coded
    if round(exact) < 1 or abs(round(exact) - exact) > _RATE_TOLERANCE * coded:
        near = " or ".join(str(one) for one in (math.floor(exact), math.ceil(exact)) if one)
        raise ValueError(
            f"code_rate is {code_rate:.6g}, which makes {exact:.6g} of the {coded:.6g} coded bits "
            f"the payload: give bits as {near}, or change blocklength"
        )
    return round(exact)


def resolved(alias: str, values: Mapping[str, Any]) -> int | float:
    """The value of the setting that an alias replaces. `values` has the alias and all settings."""
    if alias == "code_rate":
        return _bits(values)
    return _core.snr_db_from_ebn0(native(link_of(values)), values[alias])


def derived(aliases: Iterable[str], values: Mapping[str, Any]) -> dict[str, float | None]:
    """The inverse of `resolved`: each alias's value, or `None` where it has no value."""
    found: dict[str, float | None] = dict.fromkeys(aliases)
    with contextlib.suppress(ValueError, TypeError):
        link = link_of(values)
        if "code_rate" in found and not values["optimize_pilots"]:
            found["code_rate"] = link.code_rate or None  # A Gaussian codebook has no code rate.
        if "ebn0_db" in found:
            found["ebn0_db"] = ebn0_db(arguments.real("snr_db", values["snr_db"]), link)
    return found
