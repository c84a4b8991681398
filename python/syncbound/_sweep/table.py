"""The columns and the lines of a results file, which is a CSV file (format 1)."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .cells import cell
from .study import Point, Study

FORMAT_VERSION = "1"


class Row(NamedTuple):
    """The cells of the settings, the answer by name, and the cells that the user added."""

    settings: Sequence[str]
    answer: Mapping[str, Any]
    extras: Sequence[str]
    key: str


def answer_columns(study: Study) -> tuple[str, ...]:
    return (*study.results, "status", "message", "version")


def columns(study: Study, extras: Iterable[str] = ()) -> list[str]:
    """The key is last and of a fixed length, so a row that was cut off never looks whole."""
    return ["format_version", "question", *study.names, *answer_columns(study), *extras, "key"]


def line(cells: Iterable[str]) -> str:
    quoted = ('"' + c.replace('"', '""') + '"' if re.search('[,"\n]', c) else c for c in cells)
    return ",".join(quoted) + "\n"


def stored_line(study: Study, row: Row) -> str:
    results = [cell(row.answer[name]) for name in answer_columns(study)]
    return line(
        [FORMAT_VERSION, study.question.name, *row.settings, *results, *row.extras, row.key]
    )


def row_line(study: Study, point: Point, answer: Mapping[str, Any], extras: int = 0) -> str:
    return stored_line(study, Row(point.cells, answer, [""] * extras, point.key))
