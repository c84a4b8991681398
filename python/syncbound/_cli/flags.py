"""From the text of the flags to a link and a question's options."""

import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._api.aliases import refuse_both, resolved, with_awgn
from .._api.link import LINK_DEFAULTS, Link, fields_of, link_of, set_fields
from .._io.units import SCALES, Units
from .._io.values import parse, parse_several
from .._schema import arguments, no_effect
from .._schema.settings import SETTINGS, Quantity, clean
from .._schema.wording import BOUNDS
from .parser import QUESTION_OF


class Asked(NamedTuple):
    """`units` says what each value with a unit came to."""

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
        return []  # Which they are depends on the link.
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
            snrs = arguments.snrs(parse_several(name, typed), name)
            values[name] = snrs if len(snrs) > 1 or ":" in typed else float(snrs[0])
        elif name == "bound":
            values[name] = _bounds(typed)
        else:
            values[name] = _one_value(name, typed, units or Units())
    return values


def _question(flags: Namespace, units: Units) -> Asked:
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
        # The default count may not fit, and is replaced anyway.
        places = fields.get("pilot_positions", "")
        fields.setdefault("pilots", 1 if isinstance(places, str) else len(places))
    if "code_rate" in options:
        if "bits" in fields:
            raise refuse_both("code_rate")
        fields["bits"] = resolved("code_rate", LINK_DEFAULTS | fields | options)
        del options["code_rate"]
    link = link_of(LINK_DEFAULTS | fields)
    if not options["bound"]:
        lacking = () if link.constellation in ("bpsk", "qpsk", "gaussian") else ("converse",)
        options["bound"] = [bound for bound in BOUNDS if bound not in lacking]
    # Who types the default roll-off still means a pulse that has one.
    no_effect.warn([fields_of(link)], [*set_fields(fields), *fields.keys() & {"roll_off"}])
    return Asked(link, options | {"progress": flags.progress}, units.shown)


def question(flags: Namespace) -> Asked:
    units = Units()
    try:
        return _question(flags, units)
    except ValueError as error:
        # A message gives the value in symbols, which is not what was typed.
        for shown in units.shown:
            if shown.split()[0] in str(error):
                error.add_note(shown)
        if re.match("max_frequency_offset .* from 0 to", str(error)) and not hasattr(
            error, "__notes__"
        ):
            error.add_note(f"it is written {Quantity.FREQUENCY.value[1]}")
        raise
