"""The links that the figures share."""

from typing import Any

from .._api.link import Link
from .._schema.fields import LINK_DEFAULTS

ESTIMATED = ("joint", "per_block")

# The paper's figures erase a block that has slipped, and put no data in the pilot window.
PAPER: dict[str, Any] = {"slip": "erase", "data_interference": False}
REAL: dict[str, Any] = {"slip": "decode", "data_interference": True}


def link(**changes: Any) -> Link:
    """The paper's link, with some fields changed."""
    return Link(**LINK_DEFAULTS | PAPER | changes)


def estimator_link(**changes: Any) -> Link:
    """The link of Figs. 3 and 5."""
    return link(pilots=7, upsampling=10, **changes)


def estimator_snrs(quick: bool) -> tuple[int, ...]:
    return (-10, 2, 10, 18, 30) if quick else tuple(range(-10, 31, 4))


def block_counts(quick: bool) -> tuple[int, ...]:
    """The numbers of blocks in Fig. 7 and Table II."""
    return (2, 4, 8) if quick else (2, 4, 8, 12, 24)
