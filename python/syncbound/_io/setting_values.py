"""Turns the text of a flag, or a value in a scenario, into the value of a field or an option."""

import re
from pathlib import Path
from typing import Any

from .._api.checks import clean
from .._api.limits import LIMITS
from .._schema import arguments
from .._schema.settings import SETTINGS
from .._schema.sync_words import has_prefix
from . import points
from .delay_taps import Profile
from .numbers import complex_number, number, number_list
from .phase_noise import Mask
from .text import has_file_suffix, named_file, plain

_COUNT = re.compile(r"[-+]?[\d.]+(?:e[-+]?\d{1,2})?")
_BIT_STRING = re.compile("0[01]{2,}|[01]{5,}")  # No count of pilots is written like this.
_SYMBOL_LISTS = ("dmrs_symbols", "pilot_symbols")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def _without_db(name: str, text: str) -> str:
    return re.sub(r"(?i)(?<=[\d.]) ?db\b", "", text) if name.endswith("_db") else text


def _refuse_file_without_at(name: str, text: str) -> None:
    if has_file_suffix(text):
        raise ValueError(f"{name} looks like a file's name: write @{text}")


def _points(name: str, text: str, folder: Path) -> object:
    """Parses `pilots` or `constellation`.

    The text is a count, a name, a file, a list or a sync word. The last three may end in ":layout".
    """
    start, colon, end = text.rpartition(":")
    layout = named if colon and (named := plain(end).strip().lower()) in points.LAYOUTS else None
    text = start.rstrip() if layout else text
    word = plain(text).lower()
    if word.startswith("@"):
        return points.from_file(name, named_file(text, folder), layout)
    _refuse_file_without_at(name, text)
    if layout or re.search(r"[,;[]|[\dij]\s+[-+.\dij]", word):
        return points.from_typed(name, word, layout)
    if name == "constellation":
        return word
    if _COUNT.fullmatch(word) and not _BIT_STRING.fullmatch(word):
        return number(name, word)
    if not re.fullmatch(r"[-+\da-fx_ ]{3,}", word) and not has_prefix(word):
        allowed = "a count, symbols such as 1,1,-1, a sync word such as 0x1ACF, or @ and a file"
        raise ValueError(arguments.describe(name, text, allowed))
    return points.from_typed(name, word, None)


def _pilot_positions(name: str, text: str, folder: Path) -> object:
    """Parses a file, a list with ranges, or the name of a pilot layout."""
    word = plain(text).lower()
    if word.startswith("@"):
        return points.from_file(points.ANY_POINTS, named_file(text, folder), "list")
    _refuse_file_without_at(name, text)
    return number_list(name, word, whole=True) if re.match(r"[-+.\d[]", word) else word


def _ofdm_symbols(name: str, text: str) -> object:
    return [] if text.strip("[] ") in ("", "none") else number_list(name, text, whole=True)


def _from_text(name: str, text: str, folder: Path) -> object:
    word = _without_db(name, plain(text).strip().lower())
    setting = SETTINGS[name]
    if setting.optional and word in ("", "none", "auto"):
        return None
    if setting.kind is bool:
        return (_BOOLEANS | {"1": True, "0": False}).get(word, text)
    if name == "optimize_pilots":
        return _BOOLEANS[word] if word in _BOOLEANS else number_list(name, word, whole=True)
    if name in ("pilots", "constellation"):
        return _points(name, text.strip(), folder)
    if name == "pilot_positions":
        return _pilot_positions(name, text.strip(), folder)
    if name in _SYMBOL_LISTS:
        return _ofdm_symbols(name, word)
    return word if setting.choices or name == "delay_profile" else number(name, word)


def _from_list(name: str, items: list[Any]) -> object:
    """Parses a scenario's list, for a setting whose one value is a sequence."""
    if name == "pilot_positions":
        if any(isinstance(item, list) or str(item)[:1].isalpha() for item in items):
            allowed = "one layout or list of symbol indices; several belong under [sweep]"
            raise ValueError(arguments.describe(name, items, allowed))
        return number_list(name, plain(" ".join(map(str, items))), whole=True) if items else items
    if name == "delay_profile" or (name in _SYMBOL_LISTS and list in map(type, items)):
        allowed = "one profile" if name == "delay_profile" else "one list of OFDM symbols"
        raise ValueError(
            arguments.describe(name, items, f"{allowed}; several belong under [sweep]")
        )
    if name in _SYMBOL_LISTS:
        return _ofdm_symbols(name, plain(" ".join(map(str, items))))
    if name == "pilots" and items and has_prefix(str(items[0])):
        return points.from_typed(name, plain(" ".join(map(str, items))), None)
    items = items[: LIMITS["pilots"] + 2]  # This many are enough to refuse a list that is too long.
    texts = [re.sub(" ?([+-]) ?", r"\1", plain(str(item)).strip()) for item in items]
    if name == "optimize_pilots":
        return [number(f"a value of {name}", text) for text in texts]
    return points.from_values(name, [complex_number(f"a value of {name}", text) for text in texts])


def parse(name: str, value: object, folder: Path = Path()) -> Any:
    """Parses one value of the setting `name`. The path in ``@file`` is relative to `folder`."""
    if isinstance(value, str):
        return _from_text(name, value, folder)
    if isinstance(value, list) and SETTINGS[name].kind is tuple:
        return _from_list(name, value)
    if name in _SYMBOL_LISTS and isinstance(value, int | float):
        return [value]
    return value


def checked(name: str, value: object) -> Any:
    """Checks a parsed value. A mask passes, as it gives a number only for a length of block."""
    if isinstance(value, Mask):
        return value
    cleaned = clean(name, value)
    return value if isinstance(value, Profile) else cleaned  # It keeps its file and its spread.


def parse_several(name: str, value: object, folder: Path = Path()) -> list[Any]:
    """Parses the values over which a setting is swept: a list, a range, or a single value."""
    if isinstance(value, list):
        if name == "pilot_positions" and any(isinstance(item, int | float) for item in value):
            allowed = 'a list of layouts, each a name or symbol indices: ["ends", [0, 1, 70, 71]]'
            raise ValueError(arguments.describe(name, value, allowed))
        if name in _SYMBOL_LISTS and any(isinstance(item, int | float) for item in value):
            allowed = "a list of patterns, each a list of OFDM symbols: [[0], [0, 2]]"
            raise ValueError(arguments.describe(name, value, allowed))
        return [parse(name, item, folder) for item in value]
    kind = SETTINGS[name].kind
    pilot_counts = name == "pilots" and not has_prefix(str(value))
    if isinstance(value, str) and (kind in (int, float) or pilot_counts) and "@" not in value:
        return number_list(name, _without_db(name, plain(value)), whole=kind is not float)
    return [parse(name, value, folder)]
