"""The warning for fields that are set, but that the rest of the link leaves without an effect."""

from collections.abc import Iterable

from . import input_warnings
from .fields import changed_fields
from .row import FieldValues
from .settings import SETTINGS
from .wording import listing


def _reason(name: str, link: FieldValues) -> str:
    """Why the field has no effect in this link. It is empty if the field has one."""
    reasons = (case.reason for case in SETTINGS[name].no_effect if case.applies(link))
    return next(reasons, "").format_map(link)


def warn(links: Iterable[FieldValues], names: Iterable[str]) -> None:
    """Warns of those named fields that have an effect in none of the links."""
    reasons = dict.fromkeys(names, "")
    for link in links:
        here = {name: _reason(name, link) for name in reasons}
        reasons = {name: reasons[name] or here[name] for name in reasons if here[name]}
        if not reasons:
            return
    for reason in dict.fromkeys(filter(None, reasons.values())):
        alike = [name for name in reasons if reasons[name] == reason]
        verb = "has" if len(alike) == 1 else "have"
        input_warnings.warn(f"{listing(alike)} {verb} no effect {reason}")


def to_check(given: FieldValues) -> list[str]:
    """The names of the given fields that could need a warning. The values are checked already."""
    # Listed positions that set the number of pilots have an effect on every link.
    sets_count = "pilots" not in given and isinstance(given.get("pilot_positions"), tuple)
    return [
        name for name in changed_fields(given) if not (sets_count and name == "pilot_positions")
    ]


def meant_to_act(typed: FieldValues) -> list[str]:
    """Among the fields of a command line or a scenario, those that were typed to have an effect."""
    # Someone who types the default roll-off still expects a pulse that has a roll-off.
    return [*to_check(typed), *typed.keys() & {"roll_off"}]
