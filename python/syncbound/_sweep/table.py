"""The results CSV, format 1: its columns and its lines."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from .cells import cell
from .study import Point, Study

FORMAT_VERSION = "1"


def found_columns(study: Study) -> tuple[str, ...]:
    return (*study.question.results, "status", "message", "version")


def columns(study: Study, extras: Iterable[str] = ()) -> list[str]:
    """The key is last and of a fixed length, so a torn row never passes for a whole one."""
    return ["format_version", "question", *study.names, *found_columns(study), *extras, "key"]


def line(cells: Iterable[str]) -> str:
    quoted = ('"' + c.replace('"', '""') + '"' if re.search('[,"\n]', c) else c for c in cells)
    return ",".join(quoted) + "\n"


def row_line(study: Study, point: Point, found: Mapping[str, Any], extras: int = 0) -> str:
    results = [cell(found[name]) for name in found_columns(study)]
    start = (FORMAT_VERSION, study.question.name)
    return line([*start, *point.cells, *results, *[""] * extras, point.key])
