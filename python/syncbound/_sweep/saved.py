"""Reads a results file back, in whatever shape it was saved."""

import csv
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._arguments import canonical, choice
from .._files.text import located
from .cells import cell, harmless, read_cell, same
from .study import Study
from .table import FORMAT_VERSION, columns, found_columns, line

_STATUSES = ("ok", "not_converged", "unreachable", "invalid", "failed")
_KEY = re.compile("k[0-9a-f]{20}")
_HEADER = re.compile(r"^.*\bformat[_ ]version\b.*$", re.IGNORECASE | re.MULTILINE)
_ELSEWHERE = "it was left untouched, so choose another output"
# A cell can hold 4096 complex pilots, which is more than the csv module's default allows.
_CELL_CHARACTERS = 2**20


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
        titles = next(self._records())[1]
        self._width = len(titles)
        ours = columns(study)
        self._places: dict[str, int] = {}
        self._extra_places = []
        for place, title in enumerate(titles):
            name = canonical(title)
            if name in self._places:
                raise ValueError(f"{path} has two columns named {name}: remove one")
            if name in ours:
                self._places[name] = place
            else:
                self._extra_places.append(place)
        self.extras = [titles[place] for place in self._extra_places]
        self.pristine = text.startswith(line(columns(study, self.extras))) and text.endswith("\n")
        self.torn = False
        if missing := [name for name in ours if name not in self._places]:
            raise ValueError(
                f"{path} has no column {missing[0]}, so it is from another study or format, or "
                f"has lost columns: {_ELSEWHERE}"
            )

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
        records = self._records()
        next(records)
        for number, cells in records:
            padded = cells + [""] * (self._width - len(cells))
            row = {name: padded[place].strip() for name, place in self._places.items()}
            row["key"] = row["key"].lower()
            if _KEY.fullmatch(row["key"]) and not any(map(str.strip, cells[self._width :])):
                yield number, row, [padded[place] for place in self._extra_places]
            elif self._is_torn(cells) and next(records, None) is None:
                self.torn, self.pristine = True, False
            else:
                raise ValueError(
                    f"{self._path}, line {number}: this is not a whole row, with {self._width} "
                    "cells and its key: delete the line, and a missing point is computed again"
                )

    def _found(self, row: Mapping[str, str]) -> dict[str, Any]:
        status = choice("status", row["status"], _STATUSES)
        found: dict[str, Any] = dict.fromkeys(self._study.question.results)
        for name, kind in self._study.question.results.items():
            if status in ("invalid", "failed"):
                break
            found[name] = status == "ok" if kind is bool else read_cell(name, row[name], kind)
            if found[name] is None:
                raise ValueError(f"{name} is empty: delete the line to have it computed again")
        version = row["version"]
        return found | {"status": status, "message": harmless(row["message"]), "version": version}

    def _check(self, row: Mapping[str, str], cells: tuple[str, ...] | None) -> None:
        """`cells` are those of the grid's point with the row's key, if there is one."""
        if not same(row["format_version"], FORMAT_VERSION, rounded=False):
            raise ValueError(
                f"format_version is {row['format_version'][:20]!r}, but this release reads "
                f"{FORMAT_VERSION}: {_ELSEWHERE}"
            )
        expected = {"question": self._study.question.name}
        if cells is None:
            expected |= {name: one.cell for name, one in self._study.fixed.items()}
        elif row["status"].lower() != "invalid":  # Other programs respell a NaN, for one.
            expected |= zip(self._study.names, cells, strict=True)
        for name, wanted in expected.items():
            if not same(row[name], wanted, rounded=cells is not None):
                cause = "is from another study" if cells is None else "was edited"
                raise ValueError(
                    f"the file {cause}, as {name} is {row[name][:60]!r} there and "
                    f"{wanted[:60]!r} here: {_ELSEWHERE}"
                )

    def read(self) -> dict[str, dict[str, Any]]:
        """What was found, by key, for those of the grid's points that the file has."""
        wanted = {point.key: point.cells for point in self._study}
        found: dict[str, dict[str, Any]] = {}
        for number, row, _ in self._rows():
            with located(self._path, number):
                self._check(row, wanted.get(row["key"]))
                answer = self._found(row)
            if row["key"] in wanted:
                found.setdefault(row["key"], answer)
        return found

    def restored(self) -> Iterator[str]:
        """The lines as we write them, with the title lines and the columns that were added."""
        study = self._study
        wanted = {point.key: point.cells for point in study}
        above = self._text[: self._start].split("\n")
        titles = [one for one in above if one.strip(',;\t |"') and not one.startswith("sep=")]
        yield "".join(f"{title}\n" for title in titles) + line(columns(study, self.extras))
        for _, row, extras in self._rows():
            asked = wanted.get(row["key"]) or [_asked_cell(row[name]) for name in study.names]
            found = self._found(row)
            results = [cell(found[name]) for name in found_columns(study)]
            yield line([FORMAT_VERSION, study.question.name, *asked, *results, *extras, row["key"]])


def _asked_cell(text: str) -> str:
    """For a row outside today's grid: a number gets its decimal point back."""
    if re.fullmatch(r"-?\d+([.,]\d+)?([eE][+-]?\d+)?", text):
        return text.replace(",", ".")
    return harmless(text)
