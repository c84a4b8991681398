"""Finds the numeric arrays in a MAT-file of version 4 to 7.

SciPy decodes the arrays, but it trusts the sizes and type codes in the file. A damaged file could
crash it or fill the memory, so this module checks each array first and hands it over separately.
"""

import io
import itertools
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..text import MOST_INPUT_BYTES

_V5_SIGNATURE = b"MATLAB 5.0 MAT"  # Files that are saved with -v6 or -v7 have it too.
_UNSUPPORTED_SIGNATURES = (b"MATLAB 7.3 MAT", b"Octave-1-", b"\x89HDF")
_HEADER_BYTES = 128
_TAG_BYTES = 8
_MAX_VARIABLES = 1000
_MAX_DEPTH = 20
# These codes come from MathWorks' "MAT-File Format".
_INT8, _UINT32, _MATRIX, _COMPRESSED = 1, 6, 14, 15
_CELL, _STRUCT = 1, 2
_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_NUMERIC_CLASSES = range(6, 16)
_V4_HEADER_BYTES = 20
_V4_ITEM_BYTES = (8, 4, 4, 2, 2, 1)
_DAMAGED = "the MAT-file is damaged"
_TOO_LARGE = (
    f"the file is too large: the limit is {MOST_INPUT_BYTES >> 20} MiB after decompression, and "
    f"{_MAX_VARIABLES} arrays, so save the points in a file of their own"
)


def _elements(data: bytes, order: str, *, padded: bool) -> Iterator[tuple[int, bytes]]:
    """Gives the type and the content of each data element. `order` is the byte order."""
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, offset)
        start, end = offset + _TAG_BYTES, offset + _TAG_BYTES + size + (-size % 8 if padded else 0)
        if kind >> 16:  # Content of up to four bytes is stored inside its tag.
            kind, size, start, end = kind & 0xFFFF, kind >> 16, offset + 4, offset + _TAG_BYTES
        if start + size > min(end, len(data)):
            raise ValueError(_DAMAGED)
        yield kind, data[start : start + size]
        offset = end


def _matrices(data: bytes, order: str) -> Iterator[bytes]:
    """Gives the content of each variable, decompressed."""
    bytes_left = MOST_INPUT_BYTES
    for count, (kind, content) in enumerate(_elements(data[_HEADER_BYTES:], order, padded=False)):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(content, bytes_left + 1)
            bytes_left -= len(inflated)
        if bytes_left < 0 or count == _MAX_VARIABLES:
            raise ValueError(_TOO_LARGE)
        if kind == _COMPRESSED:
            kind, content = next(_elements(inflated, order, padded=False), (0, b""))
        if kind != _MATRIX:
            raise ValueError(_DAMAGED)
        yield content


def _pack_element(kind: int, content: bytes, order: str) -> bytes:
    return struct.pack(f"{order}II", kind, len(content)) + content + bytes(-len(content) % 8)


def _decode_name(name: bytes) -> str:
    return name.partition(b"\0")[0].decode("latin-1")[:63]


def _numeric_arrays(
    matrix: bytes, order: str, path: str = "", depth: int = 0
) -> Iterator[tuple[str, bytes]]:
    """Gives the path and the checked content of each numeric array in a variable.

    The arrays may lie at any depth of structs and cell arrays. Each is rewritten with the name x.
    """
    if not matrix:  # The field is empty.
        return
    kind, size, flags = struct.unpack_from(f"{order}III", matrix)
    array_class = flags & 0xFF
    if array_class not in (_CELL, _STRUCT, *_NUMERIC_CLASSES):
        return
    parts = list(_elements(matrix, order, padded=True))
    if (kind, size) != (_UINT32, 8) or len(parts) < 3 or depth > _MAX_DEPTH:
        raise ValueError(_DAMAGED)
    path = path or _decode_name(parts[2][1])
    if array_class in _NUMERIC_CLASSES:
        if any(kind not in _NUMERIC_TYPES for kind, _ in parts):
            raise ValueError(_DAMAGED)
        if path:  # MATLAB's own data for objects have no name.
            parts[2] = _INT8, b"x"
            yield path, b"".join(_pack_element(*part, order) for part in parts)
        return
    members = parts[3:]
    paths = (f"{path}{{{index}}}" for index in itertools.count(1))
    if array_class == _STRUCT:
        if len(members) < 2:
            raise ValueError(_DAMAGED)
        (_, width), (_, names), *members = members
        step = max(struct.unpack(f"{order}i", width)[0], 1)
        fields = [_decode_name(names[i : i + step]) for i in range(0, len(names), step)] or [""]
        is_struct_array = len(members) > len(fields)
        paths = (
            f"{path}({index}).{field}" if is_struct_array else f"{path}.{field}"
            for index in itertools.count(1)
            for field in fields
        )
    for (_, member), member_path in zip(members, paths, strict=False):
        yield from _numeric_arrays(member, order, member_path, depth + 1)


def _split_version_5(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Makes a separate file of each array, so that a truncated array cannot read into the next."""
    order = ">" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"MI" else "<"
    for matrix in _matrices(data, order):
        for path, array in _numeric_arrays(matrix, order):
            yield path, data[:_HEADER_BYTES] + _pack_element(_MATRIX, array, order)


def _split_version_4(data: bytes) -> list[tuple[str, bytes]] | None:
    """Makes a separate file of each array, or gives `None` if the data are not of version 4.

    That version has no signature, so it is recognized by sizes that add up to the file's length.
    """
    found, offset = [], 0
    while offset + _V4_HEADER_BYTES <= len(data):
        order = "<" if data[offset + 2 : offset + 4] == bytes(2) else ">"
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", data, offset)
        machine, precision, form = kind // 100, kind // 10 % 10, kind % 10
        if machine != (10 if order == ">" else 0) or precision > 5 or imaginary > 1 or length < 2:
            return None
        start = offset + _V4_HEADER_BYTES + length
        end = start + rows * columns * (1 + imaginary) * _V4_ITEM_BYTES[precision]
        if form == 0:  # The array is neither text nor sparse.
            found.append((_decode_name(data[start - length : start]), data[offset:end]))
        offset = end
    return found if data and offset == len(data) else None


def is_mat(data: bytes) -> bool:
    has_signature = data.startswith((_V5_SIGNATURE, *_UNSUPPORTED_SIGNATURES))
    return has_signature or _split_version_4(data) is not None


def read_arrays(data: bytes) -> dict[str, NDArray[Any]]:
    """Gives the numeric arrays of more than one value, by names such as ``frame.preamble``."""
    from scipy.io import loadmat  # type: ignore[import-untyped]

    if data.startswith(_UNSUPPORTED_SIGNATURES):
        raise ValueError(
            "the file is a MAT-file of version 7.3, HDF5 or Octave's own binary format: save it "
            "with save('-v7', file, name)"
        )
    split = _split_version_5 if data.startswith(_V5_SIGNATURE) else _split_version_4
    try:
        listed = list(itertools.islice(split(data) or [], _MAX_VARIABLES + 1))
    except (struct.error, zlib.error):
        raise ValueError(_DAMAGED) from None
    if len(listed) > _MAX_VARIABLES:
        raise ValueError(_TOO_LARGE)
    found = {}
    for name, file in listed:
        try:
            with warnings.catch_warnings(action="ignore"):
                (found[name],) = (
                    array for key, array in loadmat(io.BytesIO(file)).items() if key[:2] != "__"
                )
        except Exception:  # SciPy raises errors of many types for a bad file.
            raise ValueError(_DAMAGED) from None
    return {name: array for name, array in found.items() if np.size(array) > 1}
