"""Selects the finished points of one curve from tables, and checks that they form one curve."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._schema import arguments, input_warnings
from ..._schema.arguments import Reals
from ..._schema.wording import counted
from ..table_lines import heading_words
from ..text import LineError, at_line, located
from .columns import find_columns, parse_cell, role
from .tables import Row, Table

_MAX_POINTS = 1000  # Each point costs a search for the required SNR.
_MAX_LISTED = 8
_MAX_WARNINGS = 3
# With only a few errors per point, a curve may rise by chance, but seldom by this factor.
_MAX_RISE = 4
# A column with one of these words in its heading says which curve a row belongs to.
_CURVE_LABEL = re.compile(
    r"\b(?:code|coding|decoder|scheme|algorithm|curve|series|modulation|mcs|receiver|system)\b"
)
# A column with one of these words describes the simulation run, and never separates curves.
_RUN_STATISTIC = re.compile(r"status|err|frames|blocks|packets|bits|time|^(?:fra|fe|be|et rt)$")
_ZERO = re.compile(r"0(?:[.,]0*)?(?:e[-+]0+)?")


class Curve(NamedTuple):
    """A curve's points, in the order of the table. At least one of the two SNR axes is set."""

    name: str
    error_rate: Reals
    ebn0_db: Reals | None
    snr_db: Reals | None


class _Point(NamedTuple):
    """`values` has the SNRs and the error rate. `labels` has the other cells, by their headings."""

    values: dict[str, float]
    labels: dict[str, str]
    row: Row

    @property
    def snr(self) -> float:
        """This is Eb/N0 if the table has it, and Es/N0 otherwise."""
        return next(iter(self.values.values()))


def _parse_points(table: Table) -> list[_Point]:
    with at_line(table.line):
        columns = find_columns(table.headings)
    roles = list(map(role, table.headings))
    points = []
    for row in table.rows:
        cells = [*row.cells, *[""] * len(roles)][: len(roles)]
        with at_line(row.line):
            values = {
                quantity: parse_cell(quantity, table.headings[index], cells[index])
                for quantity, index in columns.items()
            }
        described = list(zip(table.headings, cells, roles, strict=True))
        # Where AFF3CT saw no error, it prints the rate that one error would give.
        error_counts = [cell for _, cell, role in described if role == "error_count"]
        if error_counts and all(map(_ZERO.fullmatch, error_counts)):
            values["error_rate"] *= 0  # A missing rate stays NaN.
        labels = {heading: cell for heading, cell, role in described if not role}
        points.append(_Point(values, labels, row))
    return points


def _filtered(points: list[_Point], filters: Mapping[str, str]) -> list[_Point]:
    """Keeps the points that have the wanted cell in each named column, in any letter case."""
    for key, wanted in filters.items():
        headings = list(points[0].labels) if points else []
        heading = next((name for name in headings if name.lower() == key.lower()), None)
        if heading is None:
            hint = arguments.suggestion(key, [*headings, "table"])
            raise ValueError(f"the table has no column {key[:40]!r} to pick rows by: {hint}")
        cells = dict.fromkeys(point.labels[heading] for point in points)
        points = [point for point in points if point.labels[heading].lower() == wanted.lower()]
        if not points:
            hint = arguments.suggestion(wanted, list(cells)[:_MAX_LISTED])
            raise ValueError(f"no row has {key}={wanted[:40]}: {hint}")
    return points


def _finished(points: list[_Point], warnings: list[str]) -> list[_Point]:
    """Drops progress lines and rows that lack a value, and warns if that loses a point."""
    kept = []
    for index, (point, following) in enumerate(itertools.zip_longest(points, points[1:])):
        row = point.row
        if (row.running or row.overwritten) and following and following.snr == point.snr:
            continue
        where = f"line {row.line}" if row.line else f"row {index}"
        missing = [math.isnan(value) for value in point.values.values()]
        if row.running:
            warnings.append(f"{where} was left out, as its point was still running")
        elif not any(missing):
            kept.append(point)
        elif not all(missing):
            warnings.append(f"{where} was left out, as it lacks a value")
    return kept


def _rates_by_snr(points: Sequence[_Point]) -> list[float]:
    return [point.values["error_rate"] for point in sorted(points, key=lambda point: point.snr)]


def _is_one_curve(points: Sequence[_Point]) -> bool:
    """Whether no SNR occurs twice, and the error rate never rises far."""
    rates = filter(None, _rates_by_snr(points))
    jumps_up = any(after > _MAX_RISE * before for before, after in itertools.pairwise(rates))
    return len({point.snr for point in points}) == len(points) and not jumps_up


def _is_sorted(points: Sequence[_Point]) -> bool:
    snrs = [point.snr for point in points]
    return snrs in (sorted(snrs), sorted(snrs, reverse=True))


def _labels_curves(heading: str) -> bool:
    return bool(_CURVE_LABEL.search(heading_words(heading)))


def _groups_rows(heading: str, points: list[_Point]) -> bool:
    """Whether the cells of a column repeat in a way that could separate several curves."""
    counts = Counter(point.labels.get(heading) for point in points)
    if len(counts) == 1 or _RUN_STATISTIC.search(heading_words(heading)):
        return False
    return min(counts.values()) > 1 or (_labels_curves(heading) and len(counts) < len(points))


def _check_one_curve(points: list[_Point], warnings: list[str]) -> None:
    """Refuses points that a column separates into several curves, and warns of other disorder."""
    keys = [heading for heading in points[0].labels if _groups_rows(heading, points)]
    groups: dict[tuple[str | None, ...], list[_Point]] = {}
    for point in points:
        groups.setdefault(tuple(map(point.labels.get, keys)), []).append(point)
    one_curve = _is_one_curve(points)
    snr_restarts = not _is_sorted(points) and all(map(_is_sorted, groups.values()))
    groups_are_curves = (snr_restarts or not one_curve) and all(map(_is_one_curve, groups.values()))
    if keys and (groups_are_curves or any(map(_labels_curves, keys))):
        filters = [",".join(map("{}={}".format, keys, cells)) for cells in groups]
        raise ValueError(
            f"the table holds {len(groups)} curves, but must hold one: pick a curve after the "
            f"file's name, as in FILE:{filters[0]}, from {'; '.join(filters[:_MAX_LISTED])}"
        )
    rates = _rates_by_snr(points)
    if len(rates) > 1 and rates == sorted(set(rates)):
        warnings.append("the error rate rises with the SNR, so it may be a rate of success")
    elif not one_curve:
        warnings.append(
            "the table may hold several curves, as an SNR occurs twice or the error rate jumps up"
        )


def _select_points(
    tables: list[Table], filters: dict[str, str], warnings: list[str]
) -> list[_Point]:
    if "table" in filters and "table" not in map(str.lower, tables[0].headings):
        wanted = filters.pop("table")
        if not (wanted.isdecimal() and 0 < int(wanted[:9]) <= len(tables)):
            raise ValueError(arguments.describe("table", wanted, f"from 1 to {len(tables)}"))
        tables = [tables[int(wanted[:9]) - 1]]
    points: list[_Point] = []
    for table in tables:
        more = _finished(_filtered(_parse_points(table), filters), warnings)
        # A simulator may print its heading again between the points of one curve.
        continues = _is_sorted(points + more) and _is_one_curve(points[-1:] + more[:1])
        if points and more and not (table.headings == tables[0].headings and continues):
            raise LineError(
                table.line,
                "a second table starts here: keep one curve in a file, or pick one of the "
                f"{len(tables)} tables after the file's name, as in FILE:table=1",
            )
        points += more
    return points


def make_curve(
    name: str, source: object, tables: list[Table], filters: dict[str, str], warnings: list[str]
) -> Curve:
    """Makes the curve, and issues one `InputWarning` for `warnings` and any that arise here.

    `source` names the input in messages. `filters` maps a heading to the cell that a row must
    have, or maps "table" to the number of a table.
    """
    with located(source):
        points = _select_points(tables, filters, warnings)
        if not 0 < len(points) <= _MAX_POINTS:
            problem = f"it has {len(points)} points, but must have 1 to {_MAX_POINTS}"
            raise ValueError("; ".join([problem, *warnings[:1]]))
        _check_one_curve(points, warnings)
    if warnings:
        message = f"{source}: {'; '.join(warnings[:_MAX_WARNINGS])}"
        if len(warnings) > _MAX_WARNINGS:
            message += f" ({counted(len(warnings) - _MAX_WARNINGS, 'more warning')})"
        input_warnings.warn(message)
    values = {key: np.array([point.values[key] for point in points]) for key in points[0].values}
    return Curve(name, values["error_rate"], values.get("ebn0_db"), values.get("snr_db"))
