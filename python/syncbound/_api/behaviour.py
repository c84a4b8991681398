"""The base classes that make results print, convert, compare and index as their numbers do."""

import dataclasses
import numbers
from collections.abc import Iterator
from typing import Any, ClassVar, Generic, Self, SupportsIndex, TypeVar, cast, overload

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_Entry = TypeVar("_Entry")


def _fields(result: Any) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}


def _shape(result: object) -> tuple[int, ...]:
    return np.asarray(next(iter(_fields(result).values()))).shape


def _pick(value: Any, index: Any) -> Any:
    if isinstance(value, Result):
        return type(value)(**{name: _pick(part, index) for name, part in _fields(value).items()})
    if isinstance(value, tuple):
        return tuple(_pick(part, index) for part in value)
    if not isinstance(value, np.ndarray):
        return value  # All entries share this value.
    picked = value[index]
    return picked.item() if getattr(picked, "ndim", None) == 0 else picked


def entries(result: object) -> dict[tuple[int, ...], Any]:
    """Splits the result for an array of SNRs into scalar results, by their index."""
    return {index: _pick(result, index) for index in np.ndindex(_shape(result))}


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)


def data_frame(rows: list[dict[str, Any]]) -> Any:
    try:
        import pandas  # type: ignore[import-untyped, import-not-found, unused-ignore]
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas") from None
    return pandas.DataFrame(rows)


class Result:
    """A dataclass whose first field has the shape of the SNRs. It prints a line for each SNR."""

    def _line(self) -> str:
        raise NotImplementedError

    def _row(self) -> dict[str, Any]:
        """The columns that a scalar result has in `to_pandas`. A sweep stores some of them."""
        return _fields(self)

    def __repr__(self) -> str:
        name = type(self).__name__
        if not _shape(self):
            return f"{name}({self._line()})"
        lines = (f"  {list(index)} {one._line()}\n" for index, one in entries(self).items())
        return f"{name}(\n{''.join(lines)})"

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return _same(tuple(_fields(self).values()), tuple(_fields(other).values()))

    def __hash__(self) -> int:
        return hash(tuple(_fields(self).values()))

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each SNR. Only this method needs pandas."""
        return data_frame([one._row() for one in entries(self).values()])


def _as_number(value: Any) -> Any:
    return getattr(value, value._NUMBER) if isinstance(value, Number) else value


class Number(Result, NDArrayOperatorsMixin):
    """A result that stands for one of its fields in arithmetic, comparisons and formats.

    NumPy's ufuncs take it too. Between two results, ``==`` compares all fields.
    """

    _NUMBER: ClassVar[str]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if isinstance(options.get("out", [None])[0], Number):  # As in +=. A result is immutable.
            del options["out"]
        answer = getattr(ufunc, method)(*map(_as_number, inputs), **options)
        return answer.item() if isinstance(answer, np.generic) else answer

    def __eq__(self, other: object) -> Any:
        if isinstance(other, numbers.Real):
            return _as_number(self) == other
        return Result.__eq__(self, other)

    def __ne__(self, other: object) -> Any:
        same = self.__eq__(other)
        return same if same is NotImplemented else same ^ True

    def __hash__(self) -> int:
        return hash(_as_number(self))

    def __float__(self) -> float:
        if shape := _shape(self):
            raise TypeError(
                f"this {type(self).__name__} has shape {shape}, so it is not one number: index it, "
                f"or take its {self._NUMBER}"
            )
        return float(_as_number(self))

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> Any:
        number = _as_number(self)
        return np.round(number, digits or 0) if _shape(self) else round(number, digits)

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        values = np.asarray(_as_number(self))
        return np.array2string(values, formatter={"all": lambda number: format(number, spec)})


class Indexed(Result, Generic[_Entry]):
    """A result that may be for an array of SNRs, and is then indexed as that array is."""

    @property
    def ndim(self) -> int:
        """The number of axes of the SNRs. When it is 0, pandas treats the result as a scalar."""
        return len(_shape(self))

    def _axes(self) -> tuple[int, ...]:
        if not (shape := _shape(self)):
            raise TypeError(f"this {type(self).__name__} is for one SNR, so it has no entries")
        return shape

    def __bool__(self) -> bool:
        return True  # Otherwise Python would ask for the length.

    def __len__(self) -> int:
        return self._axes()[0]

    @overload
    def __getitem__(self, index: SupportsIndex | tuple[int, ...]) -> _Entry: ...
    @overload
    def __getitem__(self, index: Any) -> Self: ...
    def __getitem__(self, index: Any) -> Any:
        self._axes()
        return _pick(self, index)

    def __iter__(self) -> Iterator[_Entry]:
        return (cast(_Entry, _pick(self, at)) for at in range(len(self)))
