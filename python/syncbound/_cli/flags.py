"""Turns the text of the flags into a link and a question's options."""

import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._api import arrays
from .._api.aliases import refuse_both, resolved, with_awgn
from .._api.checks import clean
from .._api.link import Link, link_of
from .._io.setting_values import parse, parse_several
from .._io.units import SCALES, Units
from .._schema import no_effect
from .._schema.fields import LINK_DEFAULTS, fields_of
from .._schema.settings import SETTINGS, Quantity
from .._schema.wording import BOUNDS
from .parser import QUESTION_OF

_HAVE_A_CONVERSE = ("bpsk", "qpsk", "gaussian")


class Request(NamedTuple):
    """What a command line asks for.

    Attributes:
        options: The keywords for the question's function, except that ``bound`` is a list.
        units: A line for each value that was typed with a unit, which says what it became.
    """

    link: Link
    options: dict[str, Any]
    units: list[str]


def _one_value(name: str, typed: object, units: Units) -> Any:
    try:
        return clean(name, parse(name, units.convert(name, typed)))
    except (ValueError, TypeError) as error:
        if SETTINGS[name].kind is not tuple and re.search(r"\w[,:] ?[-\w]", str(typed)):
            error.add_note("for several values, see 'syncbound sweep --help'")
        raise


def _bounds(typed: str) -> list[str]:
    words = re.split(r"[\s,;]+", re.sub(r"(?i)normal approx", "normal-approx", typed.strip(" ,")))
    if [word.lower() for word in words] == ["all"]:
        return []  # The caller fills in the bounds, since they depend on the link.
    return list(dict.fromkeys(clean("bound", word) for word in words))


def given(flags: Namespace, names: Iterable[str], units: Units | None = None) -> dict[str, Any]:
    """The values of those flags that were typed."""
    values: dict[str, Any] = {}
    for name in names:
        if (typed := getattr(flags, name)) is None:
            continue
        if isinstance(typed, list):  # A bare --optimize-pilots has no words.
            typed = " ".join(typed) if typed else True
        if name in ("snr_db", "ebn0_db"):
            snrs = arrays.snrs(parse_several(name, typed), name)
            values[name] = snrs if len(snrs) > 1 or ":" in typed else float(snrs[0])
        elif name == "bound":
            values[name] = _bounds(typed)
        else:
            values[name] = _one_value(name, typed, units or Units())
    return values


def _request(flags: Namespace, units: Units) -> Request:
    question = QUESTION_OF[flags.command]
    for name in SCALES:
        if (rate := getattr(flags, name)) is not None:
            units.set_rate(name, rate)
    fields = given(flags, LINK_DEFAULTS, units)
    fields = with_awgn(fields) if flags.awgn else fields
    names = (*question.options, *question.aliases, "threads")
    options = question.defaults | {"bound": [question.defaults["bound"]]}
    options |= given(flags, names, units)
    if options["optimize_pilots"]:
        # The default number of pilots may not fit the block, and the search repositions it anyway.
        positions = fields.get("pilot_positions", "")
        fields.setdefault("pilots", 1 if isinstance(positions, str) else len(positions))
    if "code_rate" in options:
        if "bits" in fields:
            raise refuse_both("code_rate")
        fields["bits"] = resolved("code_rate", LINK_DEFAULTS | fields | options)
        del options["code_rate"]
    link = link_of(LINK_DEFAULTS | fields)
    if not options["bound"]:
        lacking = () if link.constellation in _HAVE_A_CONVERSE else ("converse",)
        options["bound"] = [bound for bound in BOUNDS if bound not in lacking]
    no_effect.warn([fields_of(link)], no_effect.meant_to_act(fields))
    return Request(link, options | {"progress": flags.progress}, units.shown)


def read_request(flags: Namespace) -> Request:
    units = Units()
    try:
        return _request(flags, units)
    except ValueError as error:
        # The core's message quotes the converted value, so a note adds what was typed.
        for shown in units.shown:
            if shown.split()[0] in str(error):
                error.add_note(shown)
        out_of_range = re.match("max_frequency_offset .* from 0 to", str(error))
        if out_of_range and not hasattr(error, "__notes__"):  # It was probably meant in hertz.
            error.add_note(f"it is written {Quantity.FREQUENCY.value[1]}")
        raise
