"""`Link`, which adds checks and derived quantities to the schema's table of fields."""

import dataclasses
import textwrap
import typing
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, Concatenate, ParamSpec, Self

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._schema import arguments, no_effect
from .._schema.fields import AWGN, FIELDS, LinkFields, Points, fields_of
from .._schema.settings import SETTINGS
from .checks import clean, set_member

_Fields = ParamSpec("_Fields")


def _with_keywords_of(
    table: Callable[_Fields, object],
) -> Callable[[Callable[..., "Link"]], Callable[Concatenate["Link", _Fields], "Link"]]:
    """Tells type checkers that a method takes the same keywords as the table's constructor."""
    return lambda method: method


def _listed_pilots(positions: object) -> int:
    """The number of pilots of a link whose `pilots` were left out."""
    if isinstance(indices := clean("pilot_positions", positions), str):
        raise TypeError("pilots is missing, but must be given unless pilot_positions is a list")
    return len(indices)


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Link(LinkFields):
    """A pilot-assisted link over a fading channel. It is immutable, and is checked when it is made.

    Attributes:
        {fields}

    Warns:
        InputWarning: If a field has no effect, as ``roll_off`` has none without ``"rrc"``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> link.data_symbols
    57
    >>> link.replace(sync="per_block")
    Link(blocklength=288, blocks=4, pilots=15, bits=30, sync='per_block')
    """

    # These four are declared again without the paper's values, so that a caller must give them.
    # Listed pilot positions may stand for the pilots, so a finished link never holds the `None`.
    blocklength: int = dataclasses.field()
    blocks: int = dataclasses.field()
    pilots: int | str | Points = None  # type: ignore[assignment]
    bits: int = dataclasses.field()

    def __post_init__(self) -> None:
        given = [name for name, value in fields_of(self).items() if value is not None]
        self._set_checked(fields_of(self))._warn_of_no_effect(given)

    def _set_checked(self, values: Mapping[str, Any]) -> Self:
        if values["pilots"] is None:
            values = {**values, "pilots": _listed_pilots(values["pilot_positions"])}
        self.__dict__.update({name: clean(name, values[name]) for name in FIELDS})
        _ = self._native  # The core checks the values, and how they fit together.
        return self

    def _warn_of_no_effect(self, given: Iterable[str]) -> None:
        values = fields_of(self)
        no_effect.warn([values], no_effect.to_check({name: values[name] for name in given}))

    @classmethod
    def awgn(cls, *, blocklength: int, bits: int, constellation: str | Points = "bpsk") -> "Link":
        """The AWGN channel: one block, no pilots, no fading and an ideal receiver.

        >>> Link.awgn(blocklength=64, bits=64, constellation="qpsk").code_rate
        0.5
        """
        return cls(blocklength=blocklength, bits=bits, constellation=constellation, **AWGN)

    @cached_property
    def _native(self) -> _core.Link:
        members = fields_of(self)
        # These three fields have several forms in Python, and the core holds each form apart.
        if isinstance(self.pilots, int):
            members["pilots"] = _core.default_pilots(self.pilots)
        if members["constellation"] == "gaussian":
            members["codebook"] = members.pop("constellation")
        elif isinstance(self.constellation, str):
            members["constellation"] = _core.constellation(self.constellation)
        if not isinstance(self.pilot_positions, str):
            members["pilot_places"] = members.pop("pilot_positions")
        link = _core.Link()
        for name, value in members.items():
            set_member(link, name, value)
        link.validate()
        return link

    def __getstate__(self) -> dict[str, object]:
        return fields_of(self)

    def __repr__(self) -> str:
        shown = (
            f"{field.name}={getattr(self, field.name)!r}"
            for field in dataclasses.fields(self)
            if getattr(self, field.name) != field.default
        )
        return f"Link({', '.join(shown)})"

    @_with_keywords_of(LinkFields)
    def replace(self, **changes: Any) -> "Link":
        """A link with some fields changed. Only a changed field can get a warning of no effect.

        If the link's ``pilots`` are a count, a new list of ``pilot_positions`` sets that count. A
        sequence of pilots is kept, so the list must be as long as the sequence.
        """
        for name in changes.keys() - FIELDS:
            hint = arguments.suggestion(name, FIELDS)
            raise TypeError(f"a Link has no field {name!r}: {hint}")
        values = fields_of(self)
        if isinstance(self.pilots, int) and arguments.is_list(changes.get("pilot_positions")):
            values["pilots"] = None
        link = object.__new__(type(self))._set_checked(values | changes)
        keeps_count = link.pilots == self.pilots
        link._warn_of_no_effect([*changes, "pilots"] if keeps_count else changes)
        return link

    @property
    def data_symbols(self) -> int:
        """The number of data symbols in one block."""
        return self._native.data_symbols

    @property
    def pilot_places(self) -> tuple[int, ...]:
        """Each pilot's symbol index in its block, as `synchronize` takes ``pilot_positions``."""
        return tuple(_core.receiver_of(self._native).pilot_places)

    @property
    def rate(self) -> float:
        """The bits per symbol, with the pilot overhead counted: ``bits / blocklength``."""
        return self._native.rate

    @property
    def code_rate(self) -> float:
        """``bits`` divided by the coded bits that the data symbols hold."""
        return self._native.code_rate

    @property
    def pilot_sequence(self) -> NDArray[np.float64] | NDArray[np.complex128]:
        """The pilots at unit mean power. The array is real if the pilots are."""
        values = self._native.pilot_sequence()
        return values if values.imag.any() else values.real.copy()


def _document_fields() -> None:
    """Makes ``help(Link)`` show the rows' descriptions, and plain types in the signature."""
    entries = (f"{name}: {SETTINGS[name].explained(repr)}" for name in FIELDS)
    docstring = Link.__doc__ or ""  # Python's -OO drops docstrings.
    before, _, after = docstring.partition("{fields}")
    indent = before.rpartition("\n")[2]
    wrapper = textwrap.TextWrapper(100, indent, indent + "    ", break_on_hyphens=False)
    if docstring:
        Link.__doc__ = before + "\n".join(map(wrapper.fill, entries)).lstrip() + after
    Link.__init__.__annotations__.update(typing.get_type_hints(LinkFields))


_document_fields()


def link_of(values: Mapping[str, Any]) -> Link:
    """The link whose fields are among `values`. It gives no warning for a field without effect."""
    return object.__new__(Link)._set_checked(values)


def native(link: object) -> _core.Link:
    """Checks a function's ``link`` argument, and returns the core's copy of it."""
    if not isinstance(link, Link):
        raise TypeError(arguments.describe("link", link, "a syncbound.Link"))
    return link._native


def as_changed_by_core(link: Link, changed: _core.Link, optimized: bool = False) -> Link:
    """Reads back a copy of `link` that the core has changed, for a budget's step or remedy.

    Where the core has optimised the pilots or changed their count, it sends the default sequence.
    """
    values = fields_of(link)
    for name in FIELDS:
        if SETTINGS[name].kind is not tuple:
            member = getattr(changed, name)
            values[name] = member.name if SETTINGS[name].choices else member
    values["pilot_positions"] = changed.pilot_places or changed.pilot_positions.name
    if optimized or changed.pilot_count != native(link).pilot_count:
        values["pilots"] = changed.pilot_count
    return link_of(values)
