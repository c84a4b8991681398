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
from .._schema import arguments, input_warnings, no_effect
from .._schema.fields import (
    AWGN,
    FIELDS,
    LINK_DEFAULTS,
    OFDM_DEFAULTS,
    LinkFields,
    Points,
    fields_of,
)
from .._schema.settings import SETTINGS
from .checks import check_single_carrier, clean, set_member
from .ofdm import NR, OFDM, Maker, as_made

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


def _refuse_unknown(names: Iterable[str], others: Iterable[str] = ()) -> None:
    """`others` are the further keywords that the caller takes."""
    for name in sorted(set(names) - set(FIELDS)):
        hint = arguments.suggestion(name, (*others, *FIELDS))
        raise TypeError(f"a Link has no field {name!r}: {hint}")


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Link(LinkFields):
    """A pilot-assisted link over a fading channel. It is immutable, and is checked when it is made.

    Attributes:
        {fields}

    Warns:
        InputWarning: If a field has no effect, as ``roll_off`` has none without ``"rrc"``, or if
            over 1% of an OFDM link's power arrives after the cyclic prefix.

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
        input_warnings.warn(prefix_warning(self))

    def _set_checked(self, values: Mapping[str, Any]) -> Self:
        if values["pilots"] is None:
            values = {**values, "pilots": _listed_pilots(values["pilot_positions"])}
        self.__dict__.update({name: clean(name, values[name]) for name in FIELDS})
        if self.subcarriers is None:
            check_single_carrier(self.pilots, vars(self)["pilot_positions"])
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

    @classmethod
    def ofdm(
        cls,
        *,
        subcarriers: int,
        symbols: int,
        bits: int,
        pilot_symbols: Iterable[int] = (0,),
        pilot_spacing: int = 2,
        blocks: int = 1,
        **fields: Any,
    ) -> "Link":
        """An OFDM link, by default with QPSK, ``tracking="pilots"`` and ``max_delay=0``.

        Times are in useful symbols, and frequencies in subcarrier spacings.

        Args:
            subcarriers: The number of subcarriers in a block.
            symbols: The number of OFDM symbols in a block.
            bits: The payload.
            pilot_symbols: The OFDM symbols of a block that have pilots, counted from 0.
            pilot_spacing: In those symbols, every so many subcarriers one is a pilot, from the
                first on. The others carry data.
            blocks: The number of blocks, which fade independently.
            **fields: Any other fields, such as ``delay_spread`` or ``antennas``.

        >>> link = Link.ofdm(subcarriers=6, symbols=4, bits=16, pilot_symbols=[0, 3])
        >>> link.blocklength, link.pilot_places
        (24, (0, 2, 4, 18, 20, 22))
        """
        return cls._made_by(OFDM, locals(), {"bits": bits, **fields})

    @classmethod
    def nr(
        cls,
        *,
        prbs: int,
        symbols: int,
        bits: int,
        dmrs_symbols: Iterable[int] = (0,),
        dmrs_type: int = 1,
        hops: int = 1,
        **fields: Any,
    ) -> "Link":
        """One layer of 5G NR, with the defaults and the units of `ofdm`.

        Args:
            prbs: The number of resource blocks, of 12 subcarriers each.
            symbols: The number of OFDM symbols in one hop.
            bits: The payload.
            dmrs_symbols: The OFDM symbols of a hop that have the demodulation reference signal
                (DMRS), counted from 0.
            dmrs_type: As in 3GPP TS 38.211, the DMRS is on every second subcarrier (1) or on two of
                every six (2). The others carry data.
            hops: The number of frequency hops. Each is a block, so they fade independently.
            **fields: Any other fields, such as ``delay_spread`` or ``antennas``.

        >>> link = Link.nr(prbs=8, symbols=4, bits=256, delay_spread=100e-9 * 30e3)
        >>> link.blocklength, link.pilots, round(link.code_rate, 2)
        (384, 48, 0.38)
        """
        return cls._made_by(NR, locals(), {"bits": bits, **fields})

    @classmethod
    def _made_by(cls, maker: Maker, call: Mapping[str, Any], fields: Mapping[str, Any]) -> "Link":
        """`call` has the maker's arguments by name."""
        _refuse_unknown(fields, maker.keys)
        maker.refuse_contradictions(fields)
        values = LINK_DEFAULTS | OFDM_DEFAULTS | maker.fields(call) | dict(fields)
        link = object.__new__(cls)._set_checked(values)
        link._warn_of_no_effect(fields)
        # `replace` gives no such warning, as a study of a limit sets tiny values on purpose.
        for name in ("cyclic_prefix", "delay_spread"):
            remedy = "multiply it by the subcarrier spacing in hertz"
            input_warnings.warn_of_seconds(name, getattr(link, name), remedy)
        input_warnings.warn(prefix_warning(link))
        return link

    @cached_property
    def _native(self) -> _core.Link:
        members = fields_of(self)
        # These four fields have several forms in Python, and the core holds each form apart.
        if isinstance(self.pilots, int):
            default = _core.default_pilots if self.subcarriers is None else _core.ofdm_pilots
            members["pilots"] = default(self.pilots)
        if members["constellation"] == "gaussian":
            members["codebook"] = members.pop("constellation")
        elif isinstance(self.constellation, str):
            members["constellation"] = _core.constellation(self.constellation)
        if not isinstance(self.pilot_positions, str):
            members["pilot_places"] = members.pop("pilot_positions")
        if not isinstance(self.delay_profile, str):
            members["delay_taps"] = [_core.DelayTap(*tap) for tap in members.pop("delay_profile")]
        link = _core.Link()
        for name, value in members.items():
            set_member(link, name, value)
        link.validate()
        return link

    def __getstate__(self) -> dict[str, object]:
        return fields_of(self)

    def __repr__(self) -> str:
        name, keywords = "Link", fields_of(self)
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        if made := as_made(keywords):  # A maker's keywords stand for hundreds of pilot positions.
            maker, keywords = made
            name, defaults = f"Link.{maker.name}", defaults | OFDM_DEFAULTS | dict(maker.defaults)
        shown = (
            f"{key}={value!r}" for key, value in keywords.items() if value != defaults.get(key)
        )
        return f"{name}({', '.join(shown)})"

    @_with_keywords_of(LinkFields)
    def replace(self, **changes: Any) -> "Link":
        """A link with some fields changed. Only a changed field can get a warning of no effect.

        If the link's ``pilots`` are a count, a new list of ``pilot_positions`` sets that count. A
        sequence of pilots is kept, so the list must be as long as the sequence.
        """
        _refuse_unknown(changes)
        values = fields_of(self)
        if isinstance(self.pilots, int) and arguments.is_list(changes.get("pilot_positions")):
            values["pilots"] = None
        link = object.__new__(type(self))._set_checked(values | changes)
        keeps_count = link.pilots == self.pilots
        link._warn_of_no_effect([*changes, "pilots"] if keeps_count else changes)
        if prefix_warning(link) != prefix_warning(self):
            input_warnings.warn(prefix_warning(link))
        return link

    @property
    def data_symbols(self) -> int:
        """The number of data symbols in one block. With OFDM they are resource elements."""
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
    def effective_diversity(self) -> float:
        """The number of independent Rayleigh fades that the channel is worth.

        Their mean power would vary as much as a packet's does, over all its symbols and antennas.
        Without fading it is ``inf``.

        >>> Link(blocklength=288, blocks=4, pilots=15, bits=30, antennas=2).effective_diversity
        8.0
        """
        return self._native.effective_diversity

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


def prefix_warning(link: Link) -> str:
    """The warning for a cyclic prefix that is too short for the channel, or an empty string."""
    return link._native.cyclic_prefix_warning() if link.subcarriers else ""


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
