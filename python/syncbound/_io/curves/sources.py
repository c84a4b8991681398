"""Reads a curve from a file, or from columns in Python."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..._schema import arguments
from ..text import input_text, located, plain, read_input, split_suffix
from .columns import find_columns
from .curve import Curve, make_curve
from .tables import Row, Table, read_tables


def _from_file(source: str) -> Curve:
    """The path may end in column names and row filters, as in "codes.csv:ebn0,fer,code=polar"."""
    file, suffix = split_suffix(source)
    column_names, filters = [], {}
    for item in plain(suffix).split(",") if suffix else []:
        key, equals, cell = (part.strip() for part in item.partition("="))
        if equals:
            filters[key] = cell
        else:
            column_names.append(key)
    path = Path(file)
    text = plain(input_text(read_input(path), path, keep_returns=True))
    with located(path):
        tables, warnings = read_tables(text, column_names)
    return make_curve(" ".join([path.stem, *filters.values()]), path, tables, filters, warnings)


def _from_columns(source: Any) -> Curve:
    if hasattr(source, "reset_index"):  # In pandas, a named index is a column too.
        named = [name for name in source.index.names if name is not None]
        frame = source.to_frame() if source.ndim == 1 else source
        source = frame.reset_index([name for name in named if name not in frame.columns])
    keys = list(source.keys())
    columns = {str(key): np.ravel(source[key]).tolist() for key in keys}
    headings = list(columns)
    with located("compare"):
        lengths = {len(columns[headings[index]]) for index in find_columns(headings).values()}
        if len(lengths) > 1:
            raise ValueError("the columns differ in length")
    columns = {heading: cells for heading, cells in columns.items() if len(cells) in lengths}
    rows = [Row(None, list(map(str, cells))) for cells in zip(*columns.values(), strict=True)]
    return make_curve("simulated", "compare", [Table(None, list(columns), rows)], {}, [])


def read_curve(source: Any) -> Curve:
    """Takes a file's path, or columns under their headings, as in a dict or a pandas table."""
    if isinstance(source, Curve):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_file(os.path.expanduser(source))
    if not hasattr(source, "keys"):
        allowed = "a file's path, or columns such as {'Eb/N0': [1, 2], 'FER': [0.1, 0.01]}"
        raise TypeError(arguments.describe("compare", source, allowed))
    return _from_columns(source)
