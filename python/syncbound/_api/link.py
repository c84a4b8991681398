"""The description of a link."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._schema import arguments, no_effect
from .._schema.keywords import LinkFields
from .._schema.settings import clean, for_core


@dataclass(frozen=True, kw_only=True, repr=False)
class Link:
    """A pilot-assisted link over block fading. It is immutable, and checked when made.

    Attributes:
        blocklength: Symbols in a packet, not coded bits; pilots included, and a multiple of
            ``blocks``.
        blocks: Blocks that fade independently. Each has the pilots.
        pilots: A count, for the default ±1 sequence; a real or complex sequence, which is scaled
            to unit mean power; or a sync word such as ``"0x1ACFFC1D"`` or ``"0b1110010"``, whose 0
            is +1 and whose 1 is -1. It may be 0 only where nothing is estimated.
        bits: Information bits in a packet.
        sync: ``"joint"`` (one delay for the packet), ``"per_block"`` (one a block),
            ``"known_delay"`` (only gains are estimated) or ``"perfect"`` (nothing is).
        upsampling: Samples a symbol in the pilot window.
        max_delay: The delay is uniform between 0 and this, in symbols.
        data_interference: Whether data follow the pilots in the pilot window.
        slip: What becomes of a block whose timing is off by more than a symbol: ``"decode"`` it
            like the others, as a real receiver does; ``"erase"`` it; or lose the ``"packet"``.
        timing_std: If set, gains are known and the timing error is Gaussian with this standard
            deviation, in symbols. Only for ``"joint"`` and ``"per_block"``.
        constellation: ``"bpsk"``, ``"qpsk"``, ``"8psk"``, ``"16psk"``, ``"32psk"``, ``"4qam"``,
            ``"16qam"``, ``"64qam"``, a sequence of points, which is scaled to unit mean power, or
            ``"gaussian"`` for CN(0, 1) symbols.
        antennas: Receive antennas, fading independently.
        rician_k: The Rician factor, linear: 0 is Rayleigh fading and ``inf`` is none.
        pulse: ``"rect"``, or ``"rrc"`` for the root-raised cosine.
        roll_off: Of ``"rrc"``, from 0.1 to 1.
        max_frequency_offset: The carrier's offset is uniform within this of 0, in cycles a symbol.
        estimate_frequency: If not, the receiver takes the offset to be 0.
        pilot_positions: ``"preamble"``, ``"midamble"``, ``"ends"``, ``"spread"``, or each pilot's
            place in its block, counted from 0.
        pilot_boost_db: A pilot's energy over a data symbol's. Their mean stays at the SNR.
        false_alarm: If set, a packet is lost unless its metric passes the threshold that noise
            alone passes with this probability.

    Warns:
        InputWarning: If a field has no effect, as ``roll_off`` has none without ``"rrc"``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> link.data_symbols
    57
    >>> link.replace(sync="per_block")
    Link(blocklength=288, blocks=4, pilots=15, bits=30, sync='per_block')
    """

    blocklength: int
    blocks: int
    pilots: int | str | Sequence[complex] | NDArray[Any]
    bits: int
    sync: str = "joint"
    upsampling: int = 5
    max_delay: float = 12.0
    data_interference: bool = True
    slip: str = "decode"
    timing_std: float | None = None
    constellation: str | Sequence[complex] | NDArray[Any] = "bpsk"
    antennas: int = 1
    rician_k: float = 0.0
    pulse: str = "rect"
    roll_off: float = 0.35
    max_frequency_offset: float = 0.0
    estimate_frequency: bool = True
    pilot_positions: str | Sequence[int] | NDArray[Any] = "preamble"
    pilot_boost_db: float = 0.0
    false_alarm: float | None = None

    def __post_init__(self) -> None:
        self._take(fields_of(self))
        no_effect.warn([fields_of(self)], set_fields(fields_of(self)))

    def _take(self, values: Mapping[str, Any]) -> Self:
        self.__dict__.update({name: clean(name, values[name]) for name in FIELDS})
        _ = self._native  # The core checks the values, and how they fit together.
        return self

    @classmethod
    def awgn(
        cls,
        *,
        blocklength: int,
        bits: int,
        constellation: str | Sequence[complex] | NDArray[Any] = "bpsk",
    ) -> "Link":
        """The AWGN channel: one block, no pilots, no fading and a perfect receiver.

        >>> Link.awgn(blocklength=64, bits=64, constellation="qpsk").code_rate
        0.5
        """
        return cls(blocklength=blocklength, bits=bits, constellation=constellation, **AWGN)

    @cached_property
    def _native(self) -> _core.Link:
        link = _core.Link()
        for name, value in fields_of(self).items():
            if name == "constellation" and value == "gaussian":
                link.codebook = _core.Codebook.__members__[value]
                continue
            listed = name == "pilot_positions" and not isinstance(value, str)
            setattr(link, "pilot_places" if listed else name, for_core(name, value))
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

    def replace(self, **changes: Unpack[LinkFields]) -> "Link":
        """A link with some fields changed. Only these are warned of if they have no effect."""
        for name in changes.keys() - FIELDS:
            hint = arguments.suggestion(name, FIELDS)
            raise TypeError(f"a Link has no field {name!r}: {hint}")
        link = object.__new__(type(self))._take({**fields_of(self), **changes})
        no_effect.warn([fields_of(link)], set_fields({n: getattr(link, n) for n in changes}))
        return link

    @property
    def data_symbols(self) -> int:
        """Data symbols in one block."""
        return self._native.data_symbols

    @property
    def pilot_places(self) -> tuple[int, ...]:
        """Each pilot's place in its block, as `synchronize` takes them."""
        return tuple(_core.receiver_of(self._native).pilot_places)

    @property
    def rate(self) -> float:
        """Bits a symbol, pilots counted: ``bits / blocklength``."""
        return self._native.rate

    @property
    def code_rate(self) -> float:
        """``bits`` over the coded bits that the data symbols hold."""
        return self._native.code_rate

    @property
    def pilot_sequence(self) -> NDArray[np.float64] | NDArray[np.complex128]:
        """The pilots at unit mean power; a real array if they are real."""
        values = self._native.pilot_sequence()
        return values if values.imag.any() else values.real.copy()


# What the command line, scenario files and the figures start from: the paper's link.
LINK_DEFAULTS: dict[str, Any] = {field.name: field.default for field in dataclasses.fields(Link)}
LINK_DEFAULTS.update(blocklength=288, blocks=4, pilots=15, bits=30)
FIELDS = tuple(LINK_DEFAULTS)
AWGN: dict[str, Any] = {"blocks": 1, "pilots": 0, "sync": "perfect", "rician_k": math.inf}


def fields_of(link: Link) -> dict[str, Any]:
    return {name: getattr(link, name) for name in FIELDS}


def link_of(values: Mapping[str, Any]) -> Link:
    """From its fields, among other settings. It does not warn of those that have no effect."""
    return object.__new__(Link)._take(values)


def set_fields(values: Mapping[str, Any]) -> list[str]:
    """The fields among these clean values that are not at their defaults."""
    return [name for name in FIELDS if values.get(name, LINK_DEFAULTS[name]) != LINK_DEFAULTS[name]]


def native(link: object) -> _core.Link:
    """The core's copy of a function's ``link`` argument."""
    if not isinstance(link, Link):
        raise TypeError(arguments.describe("link", link, "a syncbound.Link"))
    return link._native
