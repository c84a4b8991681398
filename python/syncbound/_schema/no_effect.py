"""Fields that are set, but that the rest of the link leaves without an effect on any bound."""

from collections.abc import Iterable, Mapping
from typing import Any

from . import input_warnings
from .wording import listing

_OF_THE_SEARCH = (
    "pulse",
    "roll_off",
    "max_frequency_offset",
    "estimate_frequency",
    "pilot_positions",
)


def _reasons(fields: Mapping[str, Any]) -> dict[str, str]:
    """Why each would have none. The first release's fields are left out: they never warned."""
    sync, found = fields["sync"], {}
    if fields["pulse"] != "rrc":
        found["roll_off"] = "unless pulse is 'rrc'"
    if not fields["max_frequency_offset"]:
        found["estimate_frequency"] = "without a max_frequency_offset"
    if fields["timing_std"] is not None:
        found["pilot_positions"] = "where timing_std stands in for the estimator"
    if fields["pilots"] == 0:
        found |= dict.fromkeys(("pilot_positions", "pilot_boost_db"), "without pilots")
    if sync in ("known_delay", "perfect"):
        found |= dict.fromkeys(
            _OF_THE_SEARCH, f"where sync is {sync!r}, which knows delay and offset"
        )
    if sync == "perfect":
        found["false_alarm"] = "where sync is 'perfect', which misses nothing"
    return found


def warn(links: Iterable[Mapping[str, Any]], names: Iterable[str]) -> None:
    """Of those names that have an effect in none of the links, which are given by their fields."""
    left = dict.fromkeys(names, "")
    for fields in links:
        reasons = _reasons(fields)
        left = {name: left[name] or reasons[name] for name in left if name in reasons}
        if not left:
            return
    for reason in dict.fromkeys(filter(None, left.values())):
        alike = [name for name in left if left[name] == reason]
        verb = "has" if len(alike) == 1 else "have"
        input_warnings.warn(f"{listing(alike)} {verb} no effect {reason}")
