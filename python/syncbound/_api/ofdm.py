"""Converts between the arguments of `Link.ofdm` or `Link.nr`, and the fields that they give."""

import contextlib
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from .. import _core
from .._schema.arguments import describe
from .._schema.pilot_pattern import Comb, comb_of
from .checks import clean

SUBCARRIERS_PER_PRB = 12  # This is from 3GPP TS 38.211.


class Maker(NamedTuple):
    """One way to describe an OFDM resource grid.

    Attributes:
        name: The name of the method of `Link`, in Python and in the core.
        sizes: The arguments that must be given.
        defaults: The other arguments, in the core's order.
        sources: For each field that must not be given too, the arguments from which it follows.
    """

    name: str
    sizes: tuple[str, str]
    defaults: Mapping[str, Any]
    sources: Mapping[str, str]

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.sizes, *self.defaults)

    def fields(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The sizes and the pilots of a link, from this maker's arguments among `values`."""
        given = {**self.defaults, **values}
        width, symbols, *pattern = (clean(name, given[name]) for name in self.keys)
        if width is None:
            raise TypeError(describe(self.sizes[0], None, "a whole number where symbols is given"))
        made = getattr(_core.Link, self.name)(width, symbols, 1, *pattern)  # Any payload will do.
        return {
            "blocklength": made.blocklength,
            "blocks": made.blocks,
            "subcarriers": made.subcarriers,
            "pilot_positions": tuple(made.pilot_places) or made.pilot_positions.name,
            "pilots": made.pilot_count,
        }

    def arguments(self, link: Mapping[str, Any]) -> dict[str, Any] | None:
        """The inverse of `fields`. It is `None` if this maker cannot give the link's grid."""
        subcarriers, positions = link["subcarriers"], link["pilot_positions"]
        if subcarriers is None:
            return None
        is_listed = isinstance(positions, tuple)
        comb = comb_of(positions, subcarriers) if is_listed else Comb((), 2, 1)
        if comb is None:
            return None
        guesses = {
            "subcarriers": subcarriers,
            "prbs": subcarriers // SUBCARRIERS_PER_PRB,
            "symbols": link["blocklength"] // link["blocks"] // subcarriers,
            "pilot_spacing": comb.period,
            "dmrs_type": comb.width,
            **dict.fromkeys(("pilot_symbols", "dmrs_symbols"), comb.symbols),
            **dict.fromkeys(("blocks", "hops"), link["blocks"]),
        }
        with contextlib.suppress(ValueError):  # The guesses may be beyond this maker's limits.
            made = self.fields(guesses)
            if all(made[name] == link[name] for name in self.sources) and (
                is_listed or not link["pilots"]
            ):
                return {name: guesses[name] for name in self.keys}
        return None

    def refuse_contradictions(self, names: Collection[str]) -> None:
        for field, source in self.sources.items():
            if field in names:
                raise TypeError(f"{field} is given, but must not be, as it follows from {source}")


OFDM = Maker(
    "ofdm",
    ("subcarriers", "symbols"),
    {"pilot_symbols": (0,), "pilot_spacing": 2, "blocks": 1},
    {
        "blocklength": "subcarriers, symbols and blocks",
        "pilot_positions": "pilot_symbols and pilot_spacing",
    },
)
NR = Maker(
    "nr",
    ("prbs", "symbols"),
    {"dmrs_symbols": (0,), "dmrs_type": 1, "hops": 1},
    {
        "blocklength": "prbs, symbols and hops",
        "blocks": "hops",
        "subcarriers": "prbs",
        "pilot_positions": "dmrs_symbols and dmrs_type",
    },
)


def as_made(
    link: Mapping[str, Any], keys: Collection[str] = ()
) -> tuple[Maker, dict[str, Any]] | None:
    """A maker that takes all the `keys`, and the keywords with which it gives this link, if any."""
    for maker in (NR, OFDM):
        if set(keys) <= set(maker.keys) and (arguments := maker.arguments(link)):
            implied = {*maker.sources, *["pilots"] * isinstance(link["pilots"], int)}
            return maker, arguments | {name: link[name] for name in link if name not in implied}
    return None
