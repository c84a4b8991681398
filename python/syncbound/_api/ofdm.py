"""The fields that describe an OFDM resource grid, from the arguments of the core's makers."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from .. import _core
from .checks import clean


class Maker(NamedTuple):
    """One way to describe a resource grid.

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
            raise TypeError(f"{self.sizes[0]} is None, but must be a whole number")
        made = getattr(_core.Link, self.name)(width, symbols, 1, *pattern)  # Any payload will do.
        return {
            "blocklength": made.blocklength,
            "blocks": made.blocks,
            "subcarriers": made.subcarriers,
            "pilot_positions": tuple(made.pilot_places) or made.pilot_positions.name,
            "pilots": made.pilot_count,
        }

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
