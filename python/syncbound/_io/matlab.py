"""MAT-files. SciPy reads them, but trusts their sizes and type codes, so we check those first."""

import io
import itertools
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .text import MOST_INPUT_BYTES

_MAGIC = (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"Octave-1-", b"\x89HDF")
_HEADER_BYTES = 128
_TAG_BYTES = 8
_MOST_VARIABLES = 1000
# Codes from MathWorks' "MAT-File Format".
_INT8, _MATRIX, _COMPRESSED = 1, 14, 15
_CELL, _STRUCT = 1, 2
_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_NUMERIC_CLASSES = range(6, 16)
_V4_HEADER_BYTES = 20
_V4_ITEM_BYTES = (8, 4, 4, 2, 2, 1)
_MOST_DEPTH = 20
_DAMAGED = "it is a damaged MAT-file"
_TOO_LARGE = (
    f"it is too large: the limit is {MOST_INPUT_BYTES >> 20} MiB after decompression, and "
    f"{_MOST_VARIABLES} arrays, so save the one variable on its own"
)


def _elements(data: bytes, order: str, *, padded: bool) -> Iterator[tuple[int, bytes]]:
    """The type and the content of each."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start, end = at + _TAG_BYTES, at + _TAG_BYTES + size + (-size % 8 if padded else 0)
        if kind >> 16:  # Up to four bytes share their tag.
            kind, size, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + _TAG_BYTES
        if start + size > min(end, len(data)):
            raise ValueError(_DAMAGED)
        yield kind, data[start : start + size]
        at = end


def _matrices(data: bytes, order: str) -> Iterator[bytes]:
    """Each variable's content, decompressed."""
    room = MOST_INPUT_BYTES
    for count, (kind, content) in enumerate(_elements(data[_HEADER_BYTES:], order, padded=False)):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(content, room + 1)
            room -= len(inflated)
        if room < 0 or count == _MOST_VARIABLES:
            raise ValueError(_TOO_LARGE)
        if kind == _COMPRESSED:
            kind, content = next(_elements(inflated, order, padded=False), (0, b""))
        if kind != _MATRIX:
            raise ValueError(_DAMAGED)
        yield content


def _element(kind: int, content: bytes, order: str) -> bytes:
    return struct.pack(f"{order}II", kind, len(content)) + content + bytes(-len(content) % 8)


def _text(name: bytes) -> str:
    return name.partition(b"\0")[0].decode("latin-1")[:63]


def _numeric(
    matrix: bytes, order: str, path: str = "", depth: int = 0
) -> Iterator[tuple[str, bytes]]:
    """The numeric arrays in it, at any depth of structs and cells, each as a variable named x.

    All that SciPy will read of them is sound.
    """
    if not matrix:  # An empty field.
        return
    kind, size, flags = struct.unpack_from(f"{order}III", matrix)
    if flags & 0xFF not in (_CELL, _STRUCT, *_NUMERIC_CLASSES):
        return
    parts = list(_elements(matrix, order, padded=True))
    if (kind, size) != (6, 8) or len(parts) < 3 or depth > _MOST_DEPTH:
        raise ValueError(_DAMAGED)
    path = path or _text(parts[2][1])
    if flags & 0xFF in _NUMERIC_CLASSES:
        if any(kind not in _NUMERIC_TYPES for kind, _ in parts):
            raise ValueError(_DAMAGED)
        if path:  # MATLAB's own data for objects have no name.
            parts[2] = _INT8, b"x"
            yield path, b"".join(_element(*part, order) for part in parts)
        return
    members = parts[3:]
    paths = (f"{path}{{{at}}}" for at in itertools.count(1))
    if flags & 0xFF == _STRUCT:
        if len(members) < 2:
            raise ValueError(_DAMAGED)
        (_, width), (_, names), *members = members
        step = max(struct.unpack(f"{order}i", width)[0], 1)
        fields = [_text(names[at : at + step]) for at in range(0, len(names), step)] or [""]
        paths = (
            f"{path}{f'({at})' * (len(members) > len(fields))}.{field}"
            for at in itertools.count(1)
            for field in fields
        )
    for (_, member), own in zip(members, paths, strict=False):
        yield from _numeric(member, order, own, depth + 1)


def _version_5(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each numeric array as a file of its own, so that none takes a missing part from the next."""
    order = ">" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"MI" else "<"
    for matrix in _matrices(data, order):
        for path, alone in _numeric(matrix, order):
            yield path, data[:_HEADER_BYTES] + _element(_MATRIX, alone, order)


def _version_4(data: bytes) -> list[tuple[str, bytes]] | None:
    """The same, or `None` if it is not one: it has no mark, but its sizes must add up."""
    found, at = [], 0
    while at + _V4_HEADER_BYTES <= len(data):
        order = "<" if data[at + 2 : at + 4] == bytes(2) else ">"
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", data, at)
        machine, precision, form = kind // 100, kind // 10 % 10, kind % 10
        if machine != (10 if order == ">" else 0) or precision > 5 or imaginary > 1 or length < 2:
            return None
        start = at + _V4_HEADER_BYTES + length
        end = start + rows * columns * (1 + imaginary) * _V4_ITEM_BYTES[precision]
        if form == 0:  # It is neither text nor sparse.
            found.append((_text(data[start - length : start]), data[at:end]))
        at = end
    return found if data and at == len(data) else None


def is_mat(data: bytes) -> bool:
    return data.startswith(_MAGIC) or _version_4(data) is not None


def read_mat(data: bytes) -> dict[str, NDArray[Any]]:
    """The numeric arrays with more than one value, by names such as ``frame.preamble``."""
    from scipy.io import loadmat  # type: ignore[import-untyped]

    if data.startswith(_MAGIC[1:]):
        raise ValueError(
            "it is a MAT-file of version 7.3, or in HDF5 or Octave's own binary format: save it "
            "with save('-v7', file, name)"
        )
    try:
        files = _version_5(data) if data.startswith(_MAGIC) else _version_4(data) or []
        listed = list(itertools.islice(files, _MOST_VARIABLES + 1))
    except (struct.error, zlib.error):
        raise ValueError(_DAMAGED) from None
    if len(listed) > _MOST_VARIABLES:
        raise ValueError(_TOO_LARGE)
    found = {}
    for name, alone in listed:
        try:
            with warnings.catch_warnings(action="ignore"):
                (found[name],) = (
                    one for key, one in loadmat(io.BytesIO(alone)).items() if key[:2] != "__"
                )
        except Exception:  # SciPy has no one error for a bad file.
            raise ValueError(_DAMAGED) from None
    return {name: one for name, one in found.items() if np.size(one) > 1}
