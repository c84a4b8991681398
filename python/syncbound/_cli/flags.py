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
from .._schema.fields import LINK_DEFAULTS, fields_of, has_doppler, tracks_codewords
from .._schema.settings import SETTINGS, Quantity
from .._schema.wording import BOUNDS
from .parser import QUESTION_OF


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


def _all_bounds(link: Link) -> list[str]:
    """The bounds that the core does not refuse for this link."""
    fields = fields_of(link)
    is_still_gaussian = link.constellation == "gaussian" and not has_doppler(fields)
    offered = {
        "rcu": not tracks_codewords(fields),
        "converse": link.constellation in ("bpsk", "qpsk") or is_still_gaussian,
    }
    return [bound for bound in BOUNDS if offered.get(bound, True)]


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
    meant_to_act = no_effect.meant_to_act(fields)
    if isinstance(positions := fields.get("pilot_positions"), tuple):
        fields.setdefault("pilots", len(positions))
    if options["optimize_pilots"]:
        fields.setdefault("pilots", 1)  # The default number of pilots may not fit the block.
    if "code_rate" in options:
        if "bits" in fields:
            raise refuse_both("code_rate")
        fields["bits"] = resolved("code_rate", LINK_DEFAULTS | fields | options)
        del options["code_rate"]
    link = link_of(LINK_DEFAULTS | fields)
    options["bound"] = options["bound"] or _all_bounds(link)
    no_effect.warn([fields_of(link)], meant_to_act)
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
