"""The rows of all fields and options, by name."""

from collections.abc import Collection

from .fields import LinkFields
from .options import (
    ACHIEVABLE,
    BudgetOptions,
    CommandSettings,
    GridSettings,
    Shorthands,
    SweepOptions,
)
from .row import Quantity, rows_of

__all__ = [
    "ACHIEVABLE",
    "GRID_SETTINGS",
    "OPTIONS",
    "SETTINGS",
    "SHORTHANDS",
    "Quantity",
    "meant_for_others",
]

OPTIONS = rows_of(SweepOptions)
GRID_SETTINGS = rows_of(GridSettings)
SHORTHANDS = rows_of(Shorthands) | GRID_SETTINGS
SETTINGS = rows_of(LinkFields) | SHORTHANDS | OPTIONS
SETTINGS |= rows_of(BudgetOptions) | rows_of(CommandSettings)


def meant_for_others(bound: str, bounds: Collection[str]) -> list[str]:
    """The options that `bound` does not take, but that another of `bounds` does.

    Among several bounds, an option goes to the bounds that take it. An option that none of them
    takes is not listed here, so that it reaches the core, which refuses it.
    """
    return [
        name
        for name, option in OPTIONS.items()
        if bound not in option.bounds and set(option.bounds) & set(bounds)
    ]
