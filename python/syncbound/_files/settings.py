"""The fields of a link and the options of a question: their types, and how they are spelled."""

import dataclasses
import os
import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .. import _arguments, _core
from .._link import Link
from . import points
from .numbers import complex_number, number, number_list
from .text import plain

# What the command line and scenario files start from: the paper's link.
LINK_DEFAULTS: dict[str, Any] = {field.name: field.default for field in dataclasses.fields(Link)}
LINK_DEFAULTS.update(blocklength=288, blocks=4, pilots=15, bits=30)

NAMES = {
    "sync": tuple(_core.Sync.__members__),
    "slip": tuple(_core.Slip.__members__),
    "method": tuple(_core.Method.__members__),
}
_REAL = {"max_delay", "timing_std", "rician_k", "snr_db", "target", "rtol", "atol_db", "s"}
_OPTIONAL = {"timing_std", "s", "samples", "threads"}
_SEQUENCES = {"pilots", "constellation", "optimize_pilots"}
_FLAGS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)


def _counts(value: Any) -> tuple[int, ...]:
    most = _core.LIMITS["pilots"]
    listed = np.iterable(value) and not isinstance(value, str | bytes)
    counts = list(islice(value, most + 2)) if listed else []
    if not 0 < len(counts) <= most + 1:
        allowed = f"True, False or from 1 to {most} counts to try"
        raise ValueError(_arguments.describe("optimize_pilots", value, allowed))
    return tuple(_arguments.whole("a count in optimize_pilots", one, 0, most) for one in counts)


def clean(name: str, value: object) -> Any:
    """The one Python form of a value, so that 288.0 and 288 are the same point of a sweep."""
    if value is None and name in _OPTIONAL:
        return None
    if name in _REAL:
        return _arguments.real(name, value) + 0.0  # -0.0 becomes 0.0.
    if name in NAMES:
        return _arguments.choice(name, value, NAMES[name])
    if name == "optimize_pilots" and not isinstance(value, bool | np.bool_):
        return _counts(value)
    if name in ("data_interference", "optimize_pilots"):
        return _arguments.flag(name, value)
    if name == "constellation" and isinstance(value, str):
        return Link(blocklength=2, blocks=1, pilots=1, bits=1, constellation=value).constellation
    if name == "constellation" or (name == "pilots" and np.iterable(value)):
        values = _arguments.sequence(name, value)
        return tuple((values if values.imag.any() else values.real).tolist())
    if name == "seed":
        return _arguments.seed(value)
    most = _core.LIMITS["samples" if name == "max_samples" else name]
    return _arguments.whole(name, value, 0 if name == "pilots" else 1, most)


def _without_unit(name: str, text: str) -> str:
    return re.sub(r"(?i)(?<=[\d.]) ?db\b", "", text) if name.endswith("_db") else text


def _from_text(name: str, text: str, folder: Path) -> object:
    word = _without_unit(name, plain(text).strip().lower())
    if name in _OPTIONAL and word in ("", "none", "auto"):
        return None
    if name == "data_interference":
        return (_FLAGS | {"1": True, "0": False}).get(word, text)
    if name == "optimize_pilots":
        return _FLAGS[word] if word in _FLAGS else number_list(name, word, whole=True)
    if name in ("pilots", "constellation"):
        if word.startswith("@"):
            return points.read_points(name, folder / os.path.expanduser(text.strip()[1:]))
        if re.search(r"\.(txt|csv|npy|dat)$", word):
            raise ValueError(f"{name} looks like a file's name: write @{text.strip()}")
        if re.search(r"[,;[]|[\dij]\s+[-+.\dij]", word):
            return points.parse_points(name, word)
    return word if name in NAMES or name == "constellation" else number(name, word)


def parse(name: str, value: object, folder: Path = Path()) -> Any:
    """A flag's text or a TOML value as a Python value. ``@file`` is looked for in `folder`."""
    if isinstance(value, str):
        return _from_text(name, value, folder)
    if isinstance(value, list) and name in _SEQUENCES:
        read = number if name == "optimize_pilots" else complex_number
        items: list[Any] = [
            read(f"a value of {name}", re.sub(" ?([+-]) ?", r"\1", plain(str(item)).strip()))
            for item in value[: _core.LIMITS["pilots"] + 2]  # Enough for a longer one's refusal.
        ]
        return items if name == "optimize_pilots" else points.checked(name, items)
    return value


def parse_several(name: str, value: object, folder: Path = Path()) -> list[Any]:
    """The values of a list, of a range, or of a single setting."""
    if isinstance(value, list):
        return [parse(name, item, folder) for item in value]
    numeric = name in _REAL or name in _core.LIMITS or name in ("seed", "max_samples")
    if isinstance(value, str) and numeric and name != "constellation" and "@" not in value:
        return number_list(name, _without_unit(name, plain(value)), whole=name not in _REAL)
    return [parse(name, value, folder)]
