"""A code's simulated curve, from a file's table or from columns in Python."""

import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._schema import arguments, input_warnings
from .._schema.arguments import Reals
from .._schema.wording import counted
from . import curve_columns
from .curve_tables import Row, Table, read_tables
from .text import input_text, located, plain, read_input

MOST_POINTS = 1000  # Each costs a search.
_MOST_LISTED = 8
# From a few errors a point, a curve may rise by chance, but seldom this much.
_MOST_RISE = 4
_NAMES_A_CURVE = re.compile(
    r"\b(?:code|coding|decoder|scheme|algorithm|curve|series|modulation|mcs|receiver|system)\b"
)
_OF_THE_RUN = re.compile(r"status|err|frames|blocks|packets|bits|time|^(?:fra|fe|be|et rt)$")


class Curve(NamedTuple):
    """Its points, in the order of the table. At least one of the two axes is there."""

    name: str
    error_rate: Reals
    ebn0_db: Reals | None
    snr_db: Reals | None


class _Point(NamedTuple):
    """`labels` has the other columns' cells, by their headings."""

    values: dict[str, float]
    labels: dict[str, str]
    row: Row

    @property
    def snr(self) -> float:
        return next(iter(self.values.values()))


def _points(table: Table, place: object) -> list[_Point]:
    with located(place, table.line):
        columns = curve_columns.columns(table.headings)
    roles = list(map(curve_columns.role, table.headings))
    points = []
    for row in table.rows:
        cells = [*row.cells, *[""] * len(roles)][: len(roles)]
        with located(place, row.line):
            values = {
                name: curve_columns.value(name, table.headings[at], cells[at])
                for name, at in columns.items()
            }
        # Where it saw no error, AFF3CT prints the rate that one error would give.
        counts = [cell for cell, role in zip(cells, roles, strict=True) if role == "errors"]
        if counts and all(re.fullmatch(r"0(?:[.,]0*)?(?:e[-+]0+)?", one) for one in counts):
            values["error_rate"] *= 0
        others = zip(table.headings, cells, roles, strict=True)
        points.append(_Point(values, {name: cell for name, cell, role in others if not role}, row))
    return points


def _measured(points: list[_Point], doubts: list[str]) -> list[_Point]:
    """Without lines of progress, which a point's last line replaces, or rows that lack a value."""
    kept = []
    for at, (point, after) in enumerate(itertools.zip_longest(points, points[1:])):
        where = f"line {point.row.line}" if point.row.line else f"row {at}"
        if (point.row.running or point.row.overwritten) and after and after.snr == point.snr:
            continue
        if point.row.running:
            doubts.append(f"{where} was left out, as its point was still running")
        elif not any(map(math.isnan, point.values.values())):
            kept.append(point)
        elif not all(map(math.isnan, point.values.values())):
            doubts.append(f"{where} was left out, as it lacks a value")
    return kept


def _is_one_curve(points: Sequence[_Point]) -> bool:
    """Whether no SNR comes twice, and the error rate never rises far."""
    ordered = sorted(points, key=lambda point: point.snr)
    rates = [point.values["error_rate"] for point in ordered if point.values["error_rate"]]
    rises = any(after > _MOST_RISE * rate for rate, after in itertools.pairwise(rates))
    return len({point.snr for point in points}) == len(points) and not rises


def _is_in_order(points: Sequence[_Point]) -> bool:
    snrs = [point.snr for point in points]
    return snrs in (sorted(snrs), sorted(snrs, reverse=True))


def _check_one_curve(points: list[_Point], doubts: list[str]) -> None:
    """Refuses points that a column parts into several curves, and doubts any other jumble."""
    tallies = {name: Counter(one.labels.get(name) for one in points) for name in points[0].labels}
    parting = [
        name
        for name, tally in tallies.items()
        if len(tally) > 1
        and not _OF_THE_RUN.search(curve_columns.words(name))
        and (
            min(tally.values()) > 1
            or (_NAMES_A_CURVE.search(curve_columns.words(name)) and len(tally) < len(points))
        )
    ]
    groups: dict[tuple[str | None, ...], list[_Point]] = {}
    for point in points:
        groups.setdefault(tuple(map(point.labels.get, parting)), []).append(point)
    named = any(_NAMES_A_CURVE.search(curve_columns.words(name)) for name in parting)
    # Each group runs through its own SNRs, and the next starts again.
    in_turn = not _is_in_order(points) and all(map(_is_in_order, groups.values()))
    one = _is_one_curve(points)
    if parting and (named or ((in_turn or not one) and all(map(_is_one_curve, groups.values())))):
        picks = [",".join(map("{}={}".format, parting, cells)) for cells in groups]
        raise ValueError(
            f"it holds {len(groups)} curves, but must hold one: pick it after the file's name, as "
            f"in FILE:{picks[0]}, from {'; '.join(picks[:_MOST_LISTED])}"
        )
    rates = [point.values["error_rate"] for point in sorted(points, key=lambda point: point.snr)]
    if len(rates) > 1 and rates == sorted(set(rates)):
        doubts.append("its error rate rises with the SNR, so it may be a rate of success")
    elif not one:
        doubts.append(
            "it may hold several curves, as an SNR comes twice or the error rate jumps up"
        )


def _picked(points: list[_Point], picks: Mapping[str, str]) -> list[_Point]:
    for key, wanted in picks.items():
        names = [name for name in points[0].labels if name.lower() == key.lower()] if points else []
        if not names:
            hint = arguments.suggestion(key, [*(points[0].labels if points else ()), "table"])
            raise ValueError(f"it has no column {key[:40]!r} to pick rows by: {hint}")
        cells = dict.fromkeys(point.labels.get(names[0], "") for point in points)
        points = [one for one in points if one.labels.get(names[0], "").lower() == wanted.lower()]
        if not points:
            hint = arguments.suggestion(wanted, list(cells)[:_MOST_LISTED])
            raise ValueError(f"no row has {key}={wanted[:40]}: {hint}")
    return points


def _curve(
    name: str, place: object, tables: list[Table], picks: dict[str, str], doubts: list[str]
) -> Curve:
    if "table" in picks and "table" not in map(str.lower, tables[0].headings):
        with located(place):
            wanted = picks.pop("table")
            if not (wanted.isdecimal() and 0 < int(wanted[:9]) <= len(tables)):
                raise ValueError(arguments.describe("table", wanted, f"from 1 to {len(tables)}"))
        tables = [tables[int(wanted[:9]) - 1]]
    points: list[_Point] = []
    for table in tables:
        more = _points(table, place)
        with located(place):
            more = _measured(_picked(more, picks), doubts)
        # A simulator may print its heading again between points, which then go on.
        goes_on = _is_in_order(points + more) and _is_one_curve(points[-1:] + more[:1])
        if points and more and not (table.headings == tables[0].headings and goes_on):
            raise ValueError(
                f"{place}, line {table.line}: a second table starts here: keep one curve in a "
                f"file, or pick one of the {len(tables)} after the file's name, as in FILE:table=1"
            )
        points += more
    with located(place):
        if not 0 < len(points) <= MOST_POINTS:
            problem = f"it has {len(points)} points, but must have 1 to {MOST_POINTS}"
            raise ValueError("; ".join([problem, *doubts[:1]]))
        _check_one_curve(points, doubts)
    if doubts:
        others = f" ({counted(len(doubts) - 3, 'more doubt')})" * (len(doubts) > 3)
        input_warnings.warn(f"{place}: {'; '.join(doubts[:3])}{others}")
    values = {key: np.array([point.values[key] for point in points]) for key in points[0].values}
    return Curve(name, values["error_rate"], values.get("ebn0_db"), values.get("snr_db"))


def _from_file(source: str) -> Curve:
    """After the file's name may come the columns' names, and cells to pick rows by."""
    file, _, suffix = source.rpartition(":")
    if not file or os.path.exists(source) or not os.path.exists(file):
        file, suffix = source, ""
    items = [item.strip() for item in plain(suffix).split(",")] if suffix else []
    picks = {
        key.strip(): cell.strip()
        for key, is_pick, cell in (one.partition("=") for one in items)
        if is_pick
    }
    path = Path(file)
    text = plain(input_text(read_input(path), path, returns=True))
    try:
        tables, doubts = read_tables(text, [item for item in items if "=" not in item])
    except ValueError as error:
        raise ValueError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None
    name = " ".join([path.stem, *picks.values()])
    return _curve(name, path, tables, picks, doubts)


def _from_columns(source: Any) -> Curve:
    if hasattr(source, "reset_index"):  # In pandas, a named index is a column too.
        named = [name for name in source.index.names if name is not None]
        frame = source.to_frame() if source.ndim == 1 else source
        source = frame.reset_index([name for name in named if name not in frame.columns])
    keys = list(source.keys())
    columns = {str(key): np.ravel(source[key]).tolist() for key in keys}
    with located("compare"):
        used = [list(columns.values())[at] for at in curve_columns.columns(list(columns)).values()]
        if len(set(map(len, used))) > 1:
            raise ValueError("its columns differ in length")
    alike = {name: cells for name, cells in columns.items() if len(cells) == len(used[0])}
    rows = [Row(None, list(map(str, cells))) for cells in zip(*alike.values(), strict=True)]
    return _curve("simulated", "compare", [Table(None, list(alike), rows)], {}, [])


def read_curve(source: Any) -> Curve:
    """From a file's path, or from columns by heading, as in a dict or a pandas table."""
    if isinstance(source, Curve):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_file(os.path.expanduser(source))
    if not hasattr(source, "keys"):
        allowed = "a file's path, or columns such as {'Eb/N0': [1, 2], 'FER': [0.1, 0.01]}"
        raise TypeError(arguments.describe("compare", source, allowed))
    return _from_columns(source)
