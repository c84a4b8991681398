"""Turns arguments into what the core takes. Types and shapes are checked here, values there."""

import difflib
import itertools
import math
import numbers
import re
import reprlib
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
_Number = TypeVar("_Number", np.float64, np.complex128)

_MOST_SNRS = 1_000_000
_MOST_TYPOS = 2  # In a misspelt name. Two swapped letters count as two.


class _Brief(reprlib.Repr):
    def repr_int(self, x: int, level: int) -> str:
        # Python refuses to print thousands of digits.
        return "a huge number" if x.bit_length() > 200 else super().repr_int(x, level)

    def repr_ndarray(self, x: NDArray[Any], level: int) -> str:
        return f"a {x.dtype} array of shape {x.shape}" if x.size > 4 else repr(x)[:60]


def describe(name: str, value: object, allowed: str) -> str:
    """The message for a bad argument, in the core's words."""
    return f"{name} is {' '.join(_Brief().repr(value).split())}, but must be {allowed}"


def _typos(typed: str, name: str) -> int:
    """The characters that are wrong, missing or too many."""
    edits = difflib.SequenceMatcher(None, typed, name).get_opcodes()
    return sum(max(a2 - a1, b2 - b1) for kind, a1, a2, b1, b2 in edits if kind != "equal")


def closest(word: str, known: Collection[str]) -> str | None:
    """The name that `word` is a misspelling or a part of, not one that only shares a word."""
    typed = word[:100].lower().lstrip("-")
    bare = {name.lower().lstrip("-"): name for name in known}
    ranked = sorted(bare, key=lambda name: _typos(typed, name))
    allowed = min(len(typed) // 2, _MOST_TYPOS)
    close = [name for name in ranked[:1] if _typos(typed, name) <= allowed]
    words = set(re.split("[-_ ]", typed))
    close += [name for name in ranked if len(typed) > 2 and name.startswith(typed)]
    close += [name for name in ranked if len(typed) > 2 and typed in name]
    close += [name for name in ranked if words == set(re.split("[-_ ]", name))]
    return bare[close[0]] if close else None


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown name."""
    close = closest(word, known)
    return f"did you mean {close!r}?" if close else f"choose from {', '.join(known)}"


def canonical(name: str) -> str:
    """A name as we spell it, from any letter case and with hyphens or spaces for underscores."""
    return re.sub(r"[\s-]+", "_", name.strip().lower())


def _scalar(value: object) -> Any:
    if not isinstance(value, np.generic | np.ndarray) or value.ndim:
        return value
    # Masked entries and times would turn into plain numbers.
    return None if np.ma.is_masked(value) or value.dtype.kind in "mM" else value.item()


def _is_real(number: object) -> bool:
    return isinstance(number, numbers.Real) and not isinstance(number, bool)


def is_list(value: object) -> bool:
    """Whether it is a list of values in some form, which text and dicts are not."""
    return np.iterable(value) and not isinstance(value, str | bytes | Mapping)


def real(name: str, value: object) -> float:
    number = _scalar(value)
    if not _is_real(number):
        raise TypeError(describe(name, value, "a real number"))
    try:
        return float(number) + 0.0  # -0.0 becomes 0.0.
    except OverflowError:
        raise ValueError(describe(name, value, "within the range of a float")) from None


def whole(name: str, value: object, low: int = 1, high: int | None = None) -> int:
    """A count, which may be written as a float, like 1e6."""
    high = _core.LIMITS[name] if high is None else high
    allowed = f"a whole number from {low} to {high}"
    number = _scalar(value)
    if not _is_real(number):
        raise TypeError(describe(name, value, allowed))
    if not low <= number <= high or number != int(number):
        raise ValueError(describe(name, number, allowed))
    return int(number)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(describe(name, value, "True or False"))
    return bool(value)


def choice(name: str, value: object, names: Collection[str]) -> str:
    allowed = "one of " + ", ".join(map(repr, names))
    if not isinstance(value, str):
        raise TypeError(describe(name, value, allowed))
    cleaned = canonical(value)
    if cleaned not in names:
        raise ValueError(describe(name, value, allowed))
    return cleaned


def time_limit(value: object) -> float:
    """Checked before it is shared out among several calls of the core."""
    seconds = real("time_limit", value)
    _core.check_time_limit(seconds)
    return seconds


def seed(value: object) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def threads(value: object) -> int | None:
    return None if value is None else whole("threads", value)


def pilot_choice(value: Any) -> bool | tuple[int, ...]:
    """The value of ``optimize_pilots``."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    most = _core.LIMITS["pilots"]
    problem = describe("optimize_pilots", value, f"True, False or from 1 to {most} counts to try")
    if not is_list(value):
        raise TypeError(problem)
    given = itertools.islice(value, most + 2)
    counts = tuple(whole("a count in optimize_pilots", one, 0, most) for one in given)
    if not 0 < len(counts) <= most + 1:
        raise ValueError(problem)
    return counts


def _unboxed(objects: NDArray[Any], kind: type[_Number]) -> NDArray[Any]:
    """An array of Python objects as numbers, if that is what they all are."""
    # An axis that only repeats an entry is cut to that entry, so a huge view costs nothing.
    distinct: Any = (..., *(slice(None if step else 1) for step in objects.strides))
    if not all(isinstance(x, numbers.Number) for x in objects[distinct].flat):
        return objects
    return np.broadcast_to(objects[distinct].astype(kind), objects.shape)


def array(name: str, value: object, kind: type[_Number]) -> NDArray[Any]:
    """An array of numbers that can become `kind`. It is not converted, so nothing is copied yet."""
    allowed = f"an array of {'real ' if kind is np.float64 else ''}numbers"
    if isinstance(value, range) and value[_MOST_SNRS:]:
        raise ValueError(describe(name, value, f"{allowed} of a usable length"))
    if np.ma.is_masked(value) if hasattr(value, "mask") else False:
        raise ValueError(f"{name} has masked entries, but must be {allowed}")
    try:
        result = np.asarray(value)
        if result.dtype == object:
            result = _unboxed(result, kind)
    except (ValueError, TypeError, OverflowError):
        raise ValueError(describe(name, value, f"{allowed} with a regular shape")) from None
    if result.dtype.kind not in ("iuf" if kind is np.float64 else "iufc"):
        raise TypeError(describe(name, value, allowed))
    return result


def contiguous(
    name: str, values: NDArray[Any], shape: tuple[int, ...], kind: type[_Number]
) -> NDArray[_Number]:
    """The values broadcast to `shape`, in the core's layout."""
    if values.shape == shape and values.dtype == kind and values.flags.carray:
        return values
    most = _core.LIMITS["result_bytes"] // np.dtype(kind).itemsize
    if math.prod(shape) > most:
        raise ValueError(f"{name} has shape {shape}, but must have at most {most} entries")
    with np.errstate(over="ignore"):  # The core refuses what became infinite.
        return np.array(np.broadcast_to(values, shape), dtype=kind, order="C")


def sequence(name: str, value: object) -> Complexes:
    """A pilot sequence or a constellation."""
    values = array(name, value, np.complex128)
    most = _core.LIMITS[name]
    if values.ndim != 1 or values.size > most:
        allowed = f"a flat sequence of at most {most} numbers"
        raise ValueError(f"{name} has shape {values.shape}, but must be {allowed}")
    return contiguous(name, values, values.shape, np.complex128)


def snrs(
    value: object, name: str = "snr_db", check: Callable[[float], object] = _core.check_snr
) -> Reals:
    """One SNR or an array of them, all checked before any is worked on."""
    if isinstance(value, str | None):
        raise TypeError(describe(name, value, "a real number, or an array of them"))
    values = array(name, value, np.float64)
    if values.size > _MOST_SNRS:
        raise ValueError(f"{name} has {values.size} entries, but must have at most {_MOST_SNRS}")
    values = contiguous(name, values, values.shape, np.float64)
    for extreme in (values.min(initial=0), values.max(initial=0)):
        check(float(extreme))
    return values


def block_shape(
    antennas: int, blocks: int | None = None, **arrays: NDArray[Any]
) -> tuple[int, ...]:
    """The common shape (..., blocks). Arrays named "gain..." also have the antenna axis.

    `snr_db` comes with an added axis for the blocks.
    """
    shapes = [] if blocks is None else [(blocks,)]
    for name, values in arrays.items():
        shape = values.shape
        expected = "(..., blocks)"
        if antennas > 1 and name.startswith("gain"):
            expected = f"(..., blocks, {antennas}) for {antennas} antennas"
            shape = shape[:-1] if shape[-1:] == (antennas,) else (-1,)
        # One timing error or delay may stand for all blocks, but a gain is a block's own.
        lengths = {blocks} if name.startswith("gain") else {blocks, 1}
        if shape and (shape[-1] < 0 or (blocks is not None and shape[-1] not in lengths)):
            count = "" if blocks is None else f", with {blocks} blocks"
            raise ValueError(f"{name} has shape {values.shape}, but must be {expected}{count}")
        shapes.append(shape)
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        found = ", ".join(
            f"{name} has shape {values.shape[:-1] if name == 'snr_db' else values.shape}"
            for name, values in arrays.items()
        )
        raise ValueError(f"{found}, but they must broadcast to one shape (..., blocks)") from None


def with_antennas(shape: tuple[int, ...], antennas: int) -> tuple[int, ...]:
    return (*shape, antennas) if antennas > 1 else shape
