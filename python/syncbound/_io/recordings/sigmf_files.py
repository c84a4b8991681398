"""Reads SigMF recordings. Their library interprets the metadata, and finds the samples."""

import json
import math
import re
import warnings
from pathlib import Path
from typing import Any

from ..._api.recording import Recording
from ..._schema import arguments, input_warnings
from . import raw
from .libraries import library

_DATATYPE = re.compile(r"[rc](?:(?:f64|f32|[iu]32|[iu]16)(?:_[lb]e)?|[iu]8(?:_[lb]e)?)")
_MOST_HASHED_BYTES = 1 << 28  # Checking the hash of a larger file would take seconds.


def _field(fields: Any, key: str, default: int, least: int) -> int:
    return arguments.whole(key, fields.get(key, default), least, 2**62)


def _in_archive(path: Path, sigmf: Any) -> tuple[Any, Path, int, int]:
    archive = sigmf.fromarchive(path, skip_checksum=True)
    return archive, path, archive.data_offset, archive.data_size_bytes


def _beside_metadata(path: Path, sigmf: Any) -> tuple[Any, Path, int, int]:
    """The metadata, the file with the samples, the bytes ahead of them, and their own bytes."""
    names = sigmf.get_sigmf_filenames(path)
    meta = path if path.suffix.lower() == ".sigmf-meta" else names["meta_fn"]
    metadata = json.loads(meta.read_bytes())
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('it has no "global" object')
    data = sigmf.get_dataset_filename_from_metadata(meta, metadata)
    if data is None:
        raise ValueError(f"its samples are missing: they must be in {names['data_fn']}")
    first, *others = metadata.get("captures") or [{}]
    if any(capture.get("core:header_bytes") for capture in others):
        raise ValueError("it has headers among its samples: convert it to a conforming dataset")
    header = _field(first, "core:header_bytes", 0, 0)
    size = data.stat().st_size - header - _field(metadata["global"], "core:trailing_bytes", 0, 0)
    digest = metadata["global"].get("core:sha512")
    if digest and size <= _MOST_HASHED_BYTES:
        actual = library("sigmf.hashing", path).calculate_sha512(filename=data)
        if actual != str(digest).lower():
            input_warnings.warn(f"{data} does not match its core:sha512: it may be truncated")
    return sigmf.SigMFFile(metadata), data, header, size


def _sample_rate(fields: Any) -> float | None:
    if fields.get("core:sample_rate") is None:
        return None
    rate = arguments.real("core:sample_rate", fields["core:sample_rate"])
    if not 0 < rate < math.inf:
        raise ValueError(arguments.describe("core:sample_rate", rate, "above 0"))
    return rate


def _layout(fields: Any, header: int, sigmf: Any) -> raw.Layout:
    datatype = fields.get("core:datatype")
    if not _DATATYPE.fullmatch(str(datatype)):
        allowed = "one of SigMF's, such as cf32_le, ci16_le, cu8 or rf32_le"
        raise ValueError(arguments.describe("core:datatype", datatype, allowed))
    about = sigmf.dtype_info(datatype)
    channels = _field(fields, "core:num_channels", 1, 1)
    return raw.Layout(about["component_dtype"], 1 + about["is_complex"], channels, header)


def open_sigmf(path: Path) -> Recording:
    sigmf = library("sigmf.sigmffile", path)
    locate = _in_archive if path.suffix.lower() == ".sigmf" else _beside_metadata
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="sigmf")  # The checks below cover those.
            handle, data, header, size = locate(path, sigmf)
        fields = handle.get_global_info()
        layout, rate = _layout(fields, header, sigmf), _sample_rate(fields)
        ends = [
            _field(note, "core:sample_start", 0, 0) + _field(note, "core:sample_count", 0, 0)
            for note in handle.get_annotations()
        ]
        annotated = max(ends, default=0) - _field(fields, "core:offset", 0, 0)
    except (OSError, Warning):
        raise
    except Exception as error:  # The library has many exceptions for metadata of the wrong shape.
        reason = str(error).partition("\n")[0]
        raise ValueError(f"{path} cannot be read as SigMF: {reason}") from None
    recording = raw.stored(data, layout, size, rate)
    if annotated > len(recording):
        input_warnings.warn(f"{data} ends before its last annotation: it may be truncated")
    return recording
