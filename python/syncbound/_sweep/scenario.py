"""Reads a scenario file, which describes a sweep in TOML (format 1)."""

import contextlib
import difflib
import re
import tomllib
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from .._api.aliases import refuse_both, with_awgn
from .._api.checks import clean
from .._api.questions import QUESTIONS, Question, find_question
from .._io import shorthands
from .._io.numbers import number
from .._io.phase_noise import Mask
from .._io.setting_values import checked, parse, parse_several
from .._io.text import input_text, located, plain, read_input
from .._io.units import SCALES, Units
from .._schema import no_effect
from .._schema.arguments import canonical, describe, suggestion
from .._schema.fields import FIELDS
from .._schema.settings import GRID_SETTINGS, SETTINGS, SHORTHANDS
from .answers import check_options
from .study import Study, check_size

_TABLES = ("link", "sweep")
_NAMED_SEQUENCES = ("constellation", "pilot_positions", "delay_profile")
_BLOCK_SIZES = ("blocklength", "blocks", "subcarriers", "cyclic_prefix", "prbs", "symbols")
_STRING = (
    r""""{3}(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?"""
    r"""|'{3}(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?"""
)
# The text is tidied before it is parsed. Strings and comments are kept. A word processor's quotes
# and other signs are straightened, and true, false and inf are put in lower case. Sync words are
# quoted, because TOML would take them for counts.
_TOKENS = re.compile(
    rf"(?P<kept>{_STRING}|#.*)|[“„](?P<curled>[^“”\"\n]{{0,4096}}+)[“”\"]"
    r"|\b(?P<word>true|false|inf)\b|(?P<hex>\b0[xb]\w++)|[^\0-\x7f]",
    re.IGNORECASE,
)
# The parser's memory grows as the square of a dotted key's depth.
_DEEP_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){0,80}+"|'[^'\n]*+')[ \t]*+){20}"""
)


def _hint(line: str) -> str:
    if "\\" in line:
        return ": write a path with / or in single quotes"
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return ": write a decimal point, or put a list in [brackets]"
    if re.search(r"[=\[,]\s*-?[\d.]+ ?(/ ?\d|[^\W\d_eE]|°|[\udc80-\udcff])", line):
        return ': units and fractions need quotes, as in "40us" or "1/2"'
    if re.search(r"[=\[,]\s*(@|\d*[A-Za-z]{2}|[-\d.]+:)", line):
        return ': names, files and ranges need quotes, as in "joint" or "0:10:2"'
    if re.search(r"(?<!\d)\.\d|\d\.(?!\d)", line):
        return ": a decimal point needs a digit on each side"
    return ""


def _as_toml(token: re.Match[str]) -> str:
    if token.lastgroup in ("curled", "hex"):
        return f'"{token[token.lastgroup]}"'
    return token["kept"] or (token[0].lower() if token["word"] else plain(token[0]))


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_TOKENS.sub(_as_toml, text))
    except tomllib.TOMLDecodeError:
        # With quotes of mixed kinds, it is not clear what is within a string.
        return tomllib.loads(_TOKENS.sub(_as_toml, plain(text)))


def _load(text: str, path: Path) -> dict[str, Any]:
    if _DEEP_KEY.search(plain(text)):
        raise ValueError(f"{path} has a key with many dots, but a scenario has no nested tables")
    try:
        return _parsed(text)
    except RecursionError:
        raise ValueError(f"{path} has lists nested too deeply") from None
    except ValueError as error:
        lines = plain(text).rstrip().split("\n")
        located_at = re.search(r"at line (\d+)", str(error))
        at = min(int(located_at[1]), len(lines)) if located_at else len(lines)
        cause = str(error).partition(" (at ")[0].replace("Cannot overwrite a value", "set twice")
        line = lines[at - 1].strip()
        raise ValueError(
            f"{path}, line {at}: {line[:60]!r} is not TOML ({cause[:80].lower()}){_hint(line)}"
        ) from None


class _Scenario:
    """A parsed file, which can say on which line a key is. The top level is the table ""."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = input_text(read_input(path), path)
        self._text = plain(text)
        top = self._keyed("", _load(text, path))
        self.tables = {"": top}
        for name in _TABLES:
            with self.at("", name):
                if not isinstance(entries := top.pop(name, {}), dict):
                    raise ValueError(f"{name} must be a table, which starts with the line [{name}]")
            self.tables[name] = self._keyed(name, entries)

    def _keyed(self, table: str, entries: dict[str, Any]) -> dict[str, Any]:
        keyed = {}
        for written, value in entries.items():
            if (key := canonical(plain(written))) in keyed:
                with self.at(table, key):
                    raise ValueError(f"{key} is set again, as {written}")
            keyed[key] = value
        return keyed

    def _line(self, table: str, key: str) -> int | None:
        current = ""
        for at, line in enumerate(self._text.split("\n"), 1):
            name = canonical(re.split(r"[=\]#]", line, maxsplit=1)[0].strip(" \t[\"'"))
            if re.match(r"\s*\[[\s\"']*[A-Za-z]", line) and name.isidentifier():
                current = name
                if (table, key) == ("", name):
                    return at
            elif (current, name) in ((table, key), ("", f"{table}.{key}"), ("", table or None)):
                return at
        return None

    def at(self, table: str, key: str) -> AbstractContextManager[None]:
        return located(self.path, lambda: self._line(table, key))


def _check_key(table: str, key: str, question: Question) -> None:
    snr_aliases = [alias for alias in question.aliases if alias != "code_rate"]
    options = (*question.options, *snr_aliases, "threads")
    fields = (
        *FIELDS,
        *SHORTHANDS,
        *(alias for alias in question.aliases if alias not in snr_aliases),
    )
    known = {"": options, "link": fields, "sweep": (*fields, *question.options, *snr_aliases)}
    if key in known[table]:
        return
    if key in fields:
        raise ValueError(f"{key} belongs under [link] or [sweep]")
    if key in ("awgn", *SCALES):
        raise ValueError(f"{key} cannot be swept: it belongs under [link], once")
    if key in (*options, "question", "version"):
        raise ValueError(f"{key} belongs at the top of the file, above [link] and [sweep]")
    if any(key in (*other.options, *other.aliases) for other in QUESTIONS.values()):
        raise ValueError(f"question {question.name!r} has no {key}: it takes {', '.join(options)}")
    everything = (*options, *fields, "awgn", *SCALES, *_TABLES, "question", "version")
    raise ValueError(f"{key[:60]!r} is not a key of a scenario: {suggestion(key, everything)}")


def _question(scenario: _Scenario) -> Question:
    top = scenario.tables[""]
    with scenario.at("", "version"):
        if number("version", plain(str(version := top.pop("version", 1)))) != 1:
            raise ValueError(describe("version", version, "1, the format that this release reads"))
    if "question" not in top:
        for table, entries in scenario.tables.items():
            for key in difflib.get_close_matches("question", list(entries)[:100], n=1, cutoff=0.8):
                with scenario.at(table, key):
                    _check_key(table, key, QUESTIONS["error"])
        raise ValueError(f'{scenario.path} must start with question = "error", "snr" or "bits"')
    with scenario.at("", "question"):
        question = top.pop("question")
        return find_question(plain(question) if isinstance(question, str) else question)


def _units_and_awgn(scenario: _Scenario) -> tuple[Units, bool]:
    """Takes out the rates for units and the key awgn, which may be at the top or under [link]."""
    given = [key for entries in scenario.tables.values() for key in entries]
    units, awgn = Units(scenario.path.parent, given), False
    for key in (*SCALES, "awgn"):
        table = "link" if key in scenario.tables["link"] else ""
        if (value := scenario.tables[table].pop(key, None)) is not None:
            with scenario.at(table, key):
                if key == "awgn":
                    awgn = clean(key, parse(key, value))
                else:
                    units.set_rate(key, value)
    return units, awgn


def _fixed(key: str, value: object, question: Question, folder: Path) -> Any:
    several = isinstance(value, list) or (
        isinstance(value, str) and re.search(r"\d:-?\d", plain(value))
    )
    if several and SETTINGS[key].kind is not tuple:
        raise ValueError(describe(key, value, "one value; several belong under [sweep]"))
    cleaned = checked(key, parse(key, value, folder))
    if key in question.options:
        check_options(question, {key: cleaned})
    return cleaned


def _swept(key: str, value: object, folder: Path) -> list[Any]:
    values = parse_several(key, value, folder)
    if not values:
        raise ValueError(f"{key} has no values, but must have at least one")
    # A number out of range only makes its own rows invalid. A misspelt name refuses the whole file.
    named = SETTINGS[key].kind in (str, bool) or key in _NAMED_SEQUENCES
    unchecked = () if named else (int, float, list, Mask)
    for one in values:
        if not isinstance(one, unchecked):
            clean(key, one)
    return values


def _show_masks(study: Study, phase_noises: list[Any], units: Units) -> None:
    """Describes each mask's fit in the shortest and the longest block. The rows have every fit."""
    for mask in (value for value in phase_noises if isinstance(value, Mask)):
        fits = {}
        for values, _ in study.combinations(_BLOCK_SIZES):
            with contextlib.suppress(ValueError, TypeError):  # An invalid row says what is wrong.
                length = shorthands.block_duration(values)
                fits[length] = mask.fit(length)
        for length in sorted({min(fits), max(fits)} if fits else ()):
            units.show(
                "phase_noise",
                f"in a block of {length:.7g} symbols: {'; '.join(fits[length].lines())}",
            )


def read_scenario(path: Path) -> tuple[Study, int | None, list[str]]:
    """The study, the threads that the file asks for, and a line for each conversion of a unit."""
    scenario = _Scenario(path)
    question = _question(scenario)
    units, awgn = _units_and_awgn(scenario)
    read: dict[str, dict[str, Any]] = {table: {} for table in scenario.tables}
    keys: set[str] = set()
    for table, entries in scenario.tables.items():
        for key, written in entries.items():
            with scenario.at(table, key):
                _check_key(table, key, question)
                keys.add(key)
                shorthands.refuse_field_with_its_shorthand(keys)
                value = units.convert(key, written)
                if table != "sweep":
                    read[table][key] = _fixed(key, value, question, path.parent)
                    continue
                if key in read[""]:
                    raise ValueError(f"{key} is also set at the top: keep one of the two")
                read[table][key] = _swept(key, value, path.parent)
                check_size(map(len, read[table].values()))
    threads = read[""].pop("threads", None)
    fields, grid = (shorthands.with_speed_as_doppler(read[table]) for table in _TABLES)
    with units.explaining_errors(), located(path):
        defaults = shorthands.defaults_with(shorthands.grid_maker(keys), awgn)
        fields, options = with_awgn(fields) if awgn else fields, read[""]
        if "code_rate" in fields:
            if "bits" in fields:
                raise refuse_both("code_rate")
            code_rate = fields.pop("code_rate")
            if not grid.keys() & {"code_rate", "bits"}:
                options["code_rate"] = code_rate
        study = Study(
            question, defaults | fields, options, grid, (*shorthands.LAYOUT_KEYS, *GRID_SETTINGS)
        )
        _show_masks(study, grid.get("phase_noise") or [fields.get("phase_noise")], units)
        study.check_some_link_is_valid()
    units.warn_of_unused_rates()
    study.warn_of_no_effect(no_effect.meant_to_act(fields))
    study.warn_of_short_prefix()
    return study, threads, units.shown
