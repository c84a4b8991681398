"""Reads a results file back, whichever release or spreadsheet saved it."""

import contextlib
import csv
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._io.notation import Notation, spellings
from .._io.text import located
from .._schema.arguments import canonical, choice
from .._schema.settings import SETTINGS
from .cells import harmless, read_cell, same
from .keys import KEY, is_added_result, key
from .study import Study
from .table import FORMAT_VERSION, Row, columns, line

_STATUSES = ("ok", "not_converged", "unreachable", "invalid", "failed")
_HEADER = re.compile(r"^.*\bformat[_ ]version\b.*$", re.IGNORECASE | re.MULTILINE)
_HEADER_START = "format_version,question,"
_ELSEWHERE = "it was left untouched, so choose another output"
# A format with a fixed number of decimals leaves only this of a small probability.
_ROUNDED_AWAY = re.compile(r"0?[.,]0{2,}")
# A cell can hold 4096 complex pilots, which is more than the csv module's default allows.
_CELL_CHARACTERS = 2**20


def is_blank(text: str) -> bool:
    """Whether a file is empty, or was cut off within its header."""
    start = text.strip()
    torn = start.startswith(_HEADER_START) and "\n" not in start and ",key" not in start
    return torn or _HEADER_START.startswith(start)


class Saved:
    """An existing file's text, checked against a study.

    Attributes:
        extras: The titles of the columns that the user added.
        pristine: Whether the file has our own layout, so that rows can be appended to it.
        torn: Whether the file ends in part of a row, which is ignored.

    `pristine` and `torn` are final once the rows have been read.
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
        self._added_results = [
            name for name in study.results if is_added_result(question.name, name)
        ]
        ours = columns(study)
        added = (*study.added, *self._added_results)
        self._indices: dict[str, int] = {}
        for index, name in enumerate(map(canonical, titles)):
            if (
                name in ours
                and self._indices.setdefault(name, index) != index
                and name not in added
            ):
                raise ValueError(f"{path} has two columns named {name}: remove one")
        missing = [name for name in ours if name not in self._indices]
        if lost := [name for name in missing if name not in added]:
            raise ValueError(
                f"{path} has no column {lost[0]}, so it is from another study or format, or "
                f"has lost columns: {_ELSEWHERE}"
            )
        self._extra_indices: list[int] = []
        for name in self._namesakes() if missing else ():
            del self._indices[name]
        self._extra_indices = sorted(set(range(self._width)) - set(self._indices.values()))
        self.extras = [_own_title(titles[index], ours) for index in self._extra_indices]
        self.pristine = text.startswith(line(columns(study, self.extras))) and text.endswith("\n")

    def _namesakes(self) -> list[str]:
        """The user's own columns in an earlier release's file, whose names we have since taken."""
        study = self._study
        settings = {name for name in study.added if name in self._indices}
        contradicted, confirmed = set(), set()
        wanted = self._wanted() if settings else {}
        for _, row, _ in self._rows() if settings else ():
            # A row's key tells what its settings are, whatever its cells say.
            known = dict(zip(study.names, wanted.get(row["key"], ()), strict=False))
            if row["key"] == key(study.question.name, row, {}, refused=False):
                known = study.added
            for name in settings & known.keys():
                if known[name] != study.added[name]:
                    confirmed.add(name)
                elif not same(row[name], known[name], rounded=True):
                    contradicted.add(name)
        theirs = contradicted - confirmed
        # A file with no added setting is from the first release, which had no added results either.
        results = self._added_results if settings == theirs else []
        return [*theirs, *(name for name in results if name in self._indices)]

    def _wanted(self) -> dict[str, tuple[str, ...]]:
        return {point.key: point.cells for point in self._study}

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """The header and the rows that are not blank, each with its line number."""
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
        """Whether a last row without a key is the start of one of our rows, not a user's note."""
        ours = f"{FORMAT_VERSION},{self._study.question.name},"
        start = ",".join(cells[:3]).lower()
        return ours.startswith(start.rstrip(",")) or start.startswith(ours)

    def _rows(self) -> Iterator[tuple[int, dict[str, str], list[str]]]:
        """Each row's line number, its cells by name with defaults filled in, and its extras."""
        records = self._records()
        next(records)
        for number, cells in records:
            padded = cells + [""] * (self._width - len(cells))
            row = {name: padded[index].strip() for name, index in self._indices.items()}
            row["key"] = row["key"].lower()
            for name, default in self._study.added.items():
                # An earlier release that appends to a later release's file leaves these empty.
                if name not in row or not (row[name] or SETTINGS[name].optional):
                    row[name] = default
            if KEY.fullmatch(row["key"]) and not any(map(str.strip, cells[self._width :])):
                yield number, row, [padded[index] for index in self._extra_indices]
            elif self._is_torn(cells) and next(records, None) is None:
                self.torn, self.pristine = True, False
            else:
                raise ValueError(
                    f"{self._path}, line {number}: this is not a whole row, with {self._width} "
                    "cells and its key: delete the line, and a missing point is computed again"
                )

    def _answer(self, row: Mapping[str, str], notation: Notation) -> dict[str, Any]:
        status = choice("status", row["status"], _STATUSES)
        results = self._study.results
        answer: dict[str, Any] = dict.fromkeys(results)
        for name in () if status in ("invalid", "failed") else results:
            if name == "result_converged":
                answer[name] = status == "ok"
                continue
            answer[name] = read_cell(name, row.get(name, ""), results[name], notation)
            if answer[name] is None and name not in self._added_results:
                raise ValueError(f"{name} is empty: delete the line to have it computed again")
        for name in self._study.sources if status in ("invalid", "failed") else ():
            with contextlib.suppress(ValueError):  # This cell may be why the row is invalid.
                answer[name] = read_cell(name, row.get(name, ""), results[name], notation)
        version = row["version"]
        return answer | {"status": status, "message": harmless(row["message"]), "version": version}

    def _compare(self, row: Mapping[str, str], expected: Mapping[str, str], keyed: bool) -> None:
        """Refuses a row with other cells. `keyed` says that it has the expected point's key."""
        for name, wanted in expected.items():
            if not same(row[name], wanted, rounded=keyed):
                cause = "was edited" if keyed else "is from another study"
                there = repr(row[name][:60]) if name in self._indices else "missing"
                raise ValueError(
                    f"the file {cause}, as {name} is {there} there and {wanted[:60]!r} here: "
                    f"{_ELSEWHERE}"
                )

    def _settings(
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
            if not invalid:  # Other programs may respell an invalid value, such as NaN.
                self._compare(row, dict(zip(study.names, cells, strict=True)), keyed=True)
            return cells
        fixed = {name: one.cell for name, one in study.fixed.items()}
        settings = {name: row[name] for name in study.names}
        for name, text in settings.items():
            if text != fixed.get(name) and name in self._indices:
                real = invalid or SETTINGS[name].kind is float
                settings[name] = notation.respelled(name, text, whole=not real)
        self._compare(settings, fixed, keyed=False)
        for name, one in study.fixed_aliases.items():
            if row.get(name):  # An earlier release's row has no aliases.
                there = notation.respelled(name, row[name], whole=False)
                self._compare({name: there}, {name: one.cell}, keyed=False)
        return tuple(fixed.get(name) or _setting_cell(text) for name, text in settings.items())

    def rows(self) -> Iterator[Row]:
        """All rows, including those outside the study's grid."""
        wanted = self._wanted()
        rounded = 0
        for number, row, extras in self._rows():
            notation = Notation(row.values(), self._delimiter)
            with located(self._path, number):
                settings = self._settings(row, wanted.get(row["key"]), notation)
                answer = self._answer(row, notation)
            rounded += bool(_ROUNDED_AWAY.fullmatch(row["result_value"]))
            yield Row(settings, answer, extras, row["key"])
        if rounded:
            message = (
                f"{self._path} has result_value rounded to 0 in {rounded} of its rows: delete "
                "their lines to have them computed again"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=1)

    def top(self) -> str:
        """The user's title lines, and the header in our own layout."""
        above = self._text[: self._start].split("\n")
        titles = [one for one in above if one.strip(',;\t |"') and not one.startswith("sep=")]
        return "".join(f"{title}\n" for title in titles) + line(columns(self._study, self.extras))


def _own_title(title: str, ours: list[str]) -> str:
    """The title of a user's column. It gets a prefix if one of our columns has the same name."""
    return f"own_{title.strip()}" if canonical(title) in ours else title


def _setting_cell(text: str) -> str:
    """Makes a setting's cell harmless. Only a negative number may start with a sign."""
    return text if spellings(text).get(".") == text and text.isascii() else harmless(text)
