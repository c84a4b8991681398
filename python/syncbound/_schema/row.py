"""What a row in the table of fields or in the table of options can say.

A row is an annotated attribute: ``name: Annotated[type, Setting(...)] = default``. Type checkers
read its type. The check of a value, the flag and its help, the scenario key, the sweep's column and
the axis label are all made from the row at run time.
"""

import dataclasses
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeAlias

FieldValues: TypeAlias = Mapping[str, Any]  # The values of a link's fields, by name.


class Quantity(Enum):
    """What a value measures: its unit in Python, and how the shell and scenarios may write it."""

    TIME = ("symbols", "in symbols, or as a time such as 40us")
    PART_OF_SYMBOL = ("useful symbols", "in useful symbols, or as 2.34us, 100ns, 7% or 1/14")
    DELAY_PROFILE = (
        "",
        "as a name, as pairs of delay and dB such as 0ns:0,300ns:-3, or as a table's @FILE",
    )
    DURATION = ("seconds", "in seconds, or as 500ms, 5min or 2h")
    FREQUENCY = ("cycles per symbol", "in cycles per symbol, or as 500Hz or 0.5ppm")
    DRIFT = ("cycles per symbol squared", "in cycles per symbol squared, or as 270Hz/s or 0.1ppm/s")
    SPEED = ("cycles per symbol", "in km/h, m/s or mph")
    PHASE_NOISE = (
        "radians per symbol",
        "in radians per symbol, in degrees such as 2deg, as a linewidth such as 100Hz, as a point "
        "of a mask such as -80dBc@10kHz, or as a mask's @FILE",
    )
    DATA = ("bits", "in bits, or bytes such as 12B")
    RATE = ("Hz", "in Hz, such as 100k or 868MHz")
    COUNT = ("", "as a count such as 5000 or 100k")
    RATIO = ("", "as a fraction such as 1/2, or 0.5")
    POWER_RATIO = ("", "as a linear ratio, or in decibels such as 10dB")


class NoEffect(NamedTuple):
    """A case in which the other fields leave a field without an effect on any bound.

    Attributes:
        applies: Tells whether a link is such a case.
        reason: Ends the warning "<field> has no effect ...". It may quote a field, as in "{sync}".
    """

    applies: Callable[[FieldValues], bool]
    reason: str


@dataclass(frozen=True, eq=False)
class Setting:
    """The description of a field or an option. Only the first attribute is required.

    Attributes:
        description: One or more sentences, for the docstring of `Link` and for the flag's help.
        choices: For a choice, the meaning of each name in the core's enumeration.
        least: For a count, the smallest value.
        quantity: What the value measures, if the shell and scenarios may write it with a unit.
        metavar: The word that stands for the value in the flag's help.
        shell_note: Further sentences that only the flag's help has.
        label: The label of a plot's axis, with the unit. By default it is the name.
        logarithmic: Whether a sweep is drawn on a logarithmic axis of this setting.
        no_effect: For a field, the cases in which setting it gets a warning. The first that applies
            gives the reason.
        section: For a field, the label of the line that shows it in the command's answer.
        words: For a field, how the answer shows a value other than the default. This is a format
            string over the fields, or a function of them. By default it is the name and the value.
        bounds: For an option that only some bounds take, those bounds.
        kind: `int`, `float`, `bool`, `str`, or `tuple` if the value may be a sequence. `rows_of`
            fills it in from the row's type.
        optional: Whether the value may be `None`. `rows_of` fills it in from the row's type.
    """

    description: str
    _: KW_ONLY
    choices: Mapping[str, str] = field(default_factory=dict)
    least: int = 1
    quantity: Quantity | None = None
    metavar: str = ""
    shell_note: str = ""
    label: str = ""
    logarithmic: bool = False
    no_effect: Sequence[NoEffect] = ()
    section: str = "Link"
    words: str | Callable[[FieldValues], str] = ""
    bounds: Sequence[str] = ()
    kind: type = float
    optional: bool = False

    def explained(self, spell: Callable[[str], str]) -> str:
        """The description and the choices, whose names are written by `spell`."""
        choices = ", ".join(f"{spell(name)} ({meaning})" for name, meaning in self.choices.items())
        return f"{self.description} The choices are {choices}." if choices else self.description


def rows_of(table: type) -> dict[str, Setting]:
    """The rows of a table, in their order."""
    rows = {}
    for name, hint in typing.get_type_hints(table, include_extras=True).items():
        annotation, setting = typing.get_args(hint)
        is_union = typing.get_origin(annotation) in (typing.Union, UnionType)
        types = set(typing.get_args(annotation) if is_union else [annotation])
        first, *others = types - {NoneType}
        kind = tuple if others or first not in (int, float, bool, str) else first
        rows[name] = dataclasses.replace(setting, kind=kind, optional=NoneType in types)
    return rows
