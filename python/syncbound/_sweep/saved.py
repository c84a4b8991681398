"""Reads a results file back, in whatever shape and by whichever release it was saved."""

import contextlib
import csv
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._io.text import located
from .._schema.arguments import canonical, choice
from .._schema.settings import SETTINGS
from .cells import harmless, read_cell, same
from .keys import KEY, is_later_result, key
from .notation import Notation, spellings
from .study import Study
from .table import FORMAT_VERSION, Row, columns, line

_STATUSES = ("ok", "not_converged", "unreachable", "invalid", "failed")
_HEADER = re.compile(r"^.*\bformat[_ ]version\b.*$", re.IGNORECASE | re.MULTILINE)
_HEADER_START = "format_version,question,"
_ELSEWHERE = "it was left untouched, so choose another output"
# What a format with a fixed number of decimals leaves of a small probability.
_ROUNDED_AWAY = re.compile(r"0?[.,]0{2,}")
# A cell can hold 4096 complex pilots, which is more than the csv module's default allows.
_CELL_CHARACTERS = 2**20


def is_blank(text: str) -> bool:
    """Whether a file is new, or torn in its header."""
    start = text.strip()
    torn = start.startswith(_HEADER_START) and "\n" not in start and ",key" not in start
    return torn or _HEADER_START.startswith(start)


class Saved:
    """An existing file's text, checked against a study.

    Attributes:
        extras: The titles of the columns that someone added.
        pristine: Once read, whether it is laid out as we write it, so that rows can be appended.
        torn: Once read, whether it ends in part of a row, which is ignored.
    """

    def __init__(self, text: str, path: Path, study: Study) -> None:
        self._text, self._path, self._study = text, path, study
        header = _HEADER.search(text)
        if header is None:
            raise ValueError(f"{path} exists, and is not a sweep's results file: {_ELSEWHERE}")
        self._start = header.start()
        self._delimiter = max(",;\t|", key=header.group().count)
        self.torn = False
        titles = next(self._records())[1]
        self._width = len(titles)
        question = study.question
        self._later_results = [n for n in question.results if is_later_result(question.name, n)]
        ours = columns(study)
        later = (*study.later, *self._later_results)
        self._places: dict[str, int] = {}
        for place, name in enumerate(map(canonical, titles)):
            if name in ours and self._places.setdefault(name, place) != place and name not in later:
                raise ValueError(f"{path} has two columns named {name}: remove one")
        missing = [name for name in ours if name not in self._places]
        if lost := [name for name in missing if name not in later]:
            raise ValueError(
                f"{path} has no column {lost[0]}, so it is from another study or format, or "
                f"has lost columns: {_ELSEWHERE}"
            )
        self._extra_places: list[int] = []
        for name in self._namesakes() if missing else ():
            del self._places[name]
        self._extra_places = sorted(set(range(self._width)) - set(self._places.values()))
        self.extras = [_apart(titles[place], ours) for place in self._extra_places]
        self.pristine = text.startswith(line(columns(study, self.extras))) and text.endswith("\n")

    def _namesakes(self) -> list[str]:
        """In an earlier release's file: someone's own columns, under names that are ours today."""
        study = self._study
        settings = {name for name in study.later if name in self._places}
        contradicted, confirmed = set(), set()
        wanted = self._wanted() if settings else {}
        for _, row, _ in self._rows() if settings else ():
            # A row's key tells what its settings are, whatever its cells say.
            known = dict(zip(study.names, wanted.get(row["key"], ()), strict=False))
            if row["key"] == key(study.question.name, row, {}, refused=False):
                known = study.later
            for name in settings & known.keys():
                if known[name] != study.later[name]:
                    confirmed.add(name)
                elif not same(row[name], known[name], rounded=True):
                    contradicted.add(name)
        theirs = contradicted - confirmed
        # Without any later setting it is the first release's, which had no later results either.
        results = self._later_results if settings == theirs else []
        return [*theirs, *(name for name in results if name in self._places)]

    def _wanted(self) -> dict[str, tuple[str, ...]]:
        return {point.key: point.cells for point in self._study}

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """The header and the rows that are not blank, each with its line."""
        csv.field_size_limit(max(csv.field_size_limit(), _CELL_CHARACTERS))
        lines = (
            match.group() for match in re.compile(".+\n?|\n").finditer(self._text, self._start)
        )
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        above = self._text.count("\n", 0, self._start)
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    yield above + reader.line_num, cells
        except csv.Error as error:
            raise ValueError(f"{self._path}, line {above + reader.line_num}: {error}") from None

    def _is_torn(self, cells: list[str]) -> bool:
        """Whether a last row without a key is the start of one of ours, not someone's note."""
        ours = f"{FORMAT_VERSION},{self._study.question.name},"
        start = ",".join(cells[:3]).lower()
        return ours.startswith(start.rstrip(",")) or start.startswith(ours)

    def _rows(self) -> Iterator[tuple[int, dict[str, str], list[str]]]:
        """Each row's line, its cells by name with the later ones filled in, and its extras."""
        records = self._records()
        next(records)
        for number, cells in records:
            padded = cells + [""] * (self._width - len(cells))
            row = {name: padded[place].strip() for name, place in self._places.items()}
            row["key"] = row["key"].lower()
            for name, default in self._study.later.items():
                # An earlier release that adds rows to a later one's file leaves these empty.
                if name not in row or not (row[name] or SETTINGS[name].optional):
                    row[name] = default
            if KEY.fullmatch(row["key"]) and not any(map(str.strip, cells[self._width :])):
                yield number, row, [padded[place] for place in self._extra_places]
            elif self._is_torn(cells) and next(records, None) is None:
                self.torn, self.pristine = True, False
            else:
                raise ValueError(
                    f"{self._path}, line {number}: this is not a whole row, with {self._width} "
                    "cells and its key: delete the line, and a missing point is computed again"
                )

    def _found(self, row: Mapping[str, str], notation: Notation) -> dict[str, Any]:
        status = choice("status", row["status"], _STATUSES)
        results = self._study.question.results
        found: dict[str, Any] = dict.fromkeys(results)
        for name in () if status in ("invalid", "failed") else results:
            if name == "result_converged":
                found[name] = status == "ok"
                continue
            found[name] = read_cell(name, row.get(name, ""), results[name], notation)
            if found[name] is None and name not in self._later_results:
                raise ValueError(f"{name} is empty: delete the line to have it computed again")
        for name in self._study.question.aliases if status in ("invalid", "failed") else ():
            with contextlib.suppress(ValueError):  # It may be why the row is invalid.
                found[name] = read_cell(name, row.get(name, ""), float, notation)
        version = row["version"]
        return found | {"status": status, "message": harmless(row["message"]), "version": version}

    def _compare(self, row: Mapping[str, str], expected: Mapping[str, str], keyed: bool) -> None:
        """`keyed` says that the row has the key of the point that is expected."""
        for name, wanted in expected.items():
            if not same(row[name], wanted, rounded=keyed):
                cause = "was edited" if keyed else "is from another study"
                there = repr(row[name][:60]) if name in self._places else "missing"
                raise ValueError(
                    f"the file {cause}, as {name} is {there} there and {wanted[:60]!r} here: "
                    f"{_ELSEWHERE}"
                )

    def _asked(
        self, row: Mapping[str, str], cells: tuple[str, ...] | None, notation: Notation
    ) -> tuple[str, ...]:
        """The row's settings, checked. `cells` are those of the grid's point with its key."""
        study = self._study
        if not same(row["format_version"], FORMAT_VERSION, rounded=True):
            raise ValueError(
                f"format_version is {row['format_version'][:20]!r}, but this release reads "
                f"{FORMAT_VERSION}: {_ELSEWHERE}"
            )
        invalid = row["status"].lower() == "invalid"
        self._compare(row, {"question": study.question.name}, keyed=cells is not None)
        if cells is not None:
            if not invalid:  # Other programs respell a NaN, for one.
                self._compare(row, dict(zip(study.names, cells, strict=True)), keyed=True)
            return cells
        fixed = {name: one.cell for name, one in study.fixed.items()}
        asked = {name: row[name] for name in study.names}
        for name, text in asked.items():
            if text != fixed.get(name) and name in self._places:
                real = invalid or SETTINGS[name].kind is float
                asked[name] = notation.respelled(name, text, whole=not real)
        self._compare(asked, fixed, keyed=False)
        for name, one in study.fixed_aliases.items():
            if row.get(name):  # An earlier release's row has none.
                there = notation.respelled(name, row[name], whole=False)
                self._compare({name: there}, {name: one.cell}, keyed=False)
        return tuple(fixed.get(name) or _asked_cell(text) for name, text in asked.items())

    def rows(self) -> Iterator[Row]:
        """All rows, also those outside today's grid."""
        wanted = self._wanted()
        rounded = 0
        for number, row, extras in self._rows():
            notation = Notation(row.values(), self._delimiter)
            with located(self._path, number):
                asked = self._asked(row, wanted.get(row["key"]), notation)
                found = self._found(row, notation)
            rounded += bool(_ROUNDED_AWAY.fullmatch(row["result_value"]))
            yield Row(asked, found, extras, row["key"])
        if rounded:
            message = (
                f"{self._path} has result_value rounded to 0 in {rounded} of its rows: delete "
                "their lines to have them computed again"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=1)

    def top(self) -> str:
        """Someone's title lines, and the header as we write it."""
        above = self._text[: self._start].split("\n")
        titles = [one for one in above if one.strip(',;\t |"') and not one.startswith("sep=")]
        return "".join(f"{title}\n" for title in titles) + line(columns(self._study, self.extras))


def _apart(title: str, ours: list[str]) -> str:
    """The title of someone's column, changed if it is one of ours."""
    return f"own_{title.strip()}" if canonical(title) in ours else title


def _asked_cell(text: str) -> str:
    """A negative number is the one cell that may start with a sign."""
    return text if spellings(text).get(".") == text and text.isascii() else harmless(text)
