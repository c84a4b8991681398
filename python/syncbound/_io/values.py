"""A field or an option, from the text of a flag or the value in a scenario."""

import os
import re
from pathlib import Path
from typing import Any

from .. import _core
from .._schema import arguments
from .._schema.settings import SETTINGS
from .._schema.sync_words import has_prefix
from . import points
from .layouts import LAYOUTS
from .numbers import complex_number, number, number_list
from .text import plain

_COUNT = re.compile(r"[-+]?[\d.]+(?:e[-+]?\d{1,2})?")
_FLAGS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)


def _without_unit(name: str, text: str) -> str:
    return re.sub(r"(?i)(?<=[\d.]) ?db\b", "", text) if name.endswith("_db") else text


def _refuse_bare_file(name: str, text: str) -> None:
    if re.search(r"\.[a-z]{2}\w{0,4}$", plain(text).lower()):
        raise ValueError(f"{name} looks like a file's name: write @{text}")


def _path(text: str, folder: Path) -> Path:
    """The file after the @. If there is none of that name, a word processor may have changed it."""
    typed, straightened = (folder / os.path.expanduser(one[1:]) for one in (text, plain(text)))

    def exists(path: Path) -> bool:
        return os.path.exists(path) or os.path.exists(str(path).rpartition(":")[0])

    return straightened if exists(straightened) and not exists(typed) else typed


def _points(name: str, text: str, folder: Path) -> object:
    """A file, a list or a sync word, each of which may end in ":layout"; or a count or a name."""
    start, colon, end = text.rpartition(":")
    layout = named if colon and (named := plain(end).strip().lower()) in LAYOUTS else None
    text = start.rstrip() if layout else text
    word = plain(text).lower()
    if word.startswith("@"):
        return points.from_file(name, _path(text, folder), layout)
    _refuse_bare_file(name, text)
    if layout or re.search(r"[,;[]|[\dij]\s+[-+.\dij]", word):
        return points.from_typed(name, word, layout)
    if name == "constellation":
        return word
    if _COUNT.fullmatch(word) and not re.fullmatch("0[01]{2,}|[01]{5,}", word):
        return number(name, word)
    if not re.fullmatch(r"[-+\da-fx_ ]{3,}", word) and not has_prefix(word):
        allowed = "a count, symbols such as 1,1,-1, a sync word such as 0x1ACF, or @ and a file"
        raise ValueError(arguments.describe(name, text, allowed))
    return points.from_typed(name, word, None)


def _places(name: str, text: str, folder: Path) -> object:
    """A file, a list with ranges, or a layout's name."""
    word = plain(text).lower()
    if word.startswith("@"):
        return points.from_file(points.EITHER, _path(text, folder), "list")
    _refuse_bare_file(name, text)
    return number_list(name, word, whole=True) if re.match(r"[-+.\d[]", word) else word


def _from_text(name: str, text: str, folder: Path) -> object:
    word = _without_unit(name, plain(text).strip().lower())
    setting = SETTINGS[name]
    if setting.optional and word in ("", "none", "auto"):
        return None
    if setting.kind is bool:
        return (_FLAGS | {"1": True, "0": False}).get(word, text)
    if name == "optimize_pilots":
        return _FLAGS[word] if word in _FLAGS else number_list(name, word, whole=True)
    if name in ("pilots", "constellation"):
        return _points(name, text.strip(), folder)
    if name == "pilot_positions":
        return _places(name, text.strip(), folder)
    return word if setting.choices else number(name, word)


def parse(name: str, value: object, folder: Path = Path()) -> Any:
    """A flag's text or a TOML value as a Python value. ``@file`` is looked for in `folder`."""
    if isinstance(value, str):
        return _from_text(name, value, folder)
    if isinstance(value, list) and SETTINGS[name].kind is tuple:
        if name == "pilot_positions":
            if any(isinstance(item, list) or str(item)[:1].isalpha() for item in value):
                allowed = "one layout or list of places; several belong under [sweep]"
                raise ValueError(arguments.describe(name, value, allowed))
            return (
                number_list(name, plain(" ".join(map(str, value))), whole=True) if value else value
            )
        if name == "pilots" and value and has_prefix(str(value[0])):
            return points.from_typed(name, plain(" ".join(map(str, value))), None)
        read = number if name == "optimize_pilots" else complex_number
        items: list[Any] = [
            read(f"a value of {name}", re.sub(" ?([+-]) ?", r"\1", plain(str(item)).strip()))
            for item in value[: _core.LIMITS["pilots"] + 2]  # Enough for a longer one's refusal.
        ]
        return items if name == "optimize_pilots" else points.from_values(name, items)
    return value


def parse_several(name: str, value: object, folder: Path = Path()) -> list[Any]:
    """The values of a list, of a range, or of a single setting."""
    if isinstance(value, list):
        if name == "pilot_positions" and any(isinstance(item, int | float) for item in value):
            allowed = 'a list of layouts, each a name or a list of places: ["ends", [0, 1, 70, 71]]'
            raise ValueError(arguments.describe(name, value, allowed))
        return [parse(name, item, folder) for item in value]
    kind = SETTINGS[name].kind
    counts = name == "pilots" and not has_prefix(str(value))
    if isinstance(value, str) and (kind in (int, float) or counts) and "@" not in value:
        return number_list(name, _without_unit(name, plain(value)), whole=kind is not float)
    return [parse(name, value, folder)]
