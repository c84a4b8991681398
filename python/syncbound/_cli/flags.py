"""Turns the text of the flags into a link and a question's options."""

import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._api import arrays
from .._api.aliases import refuse_both, resolved, with_awgn
from .._api.checks import clean
from .._api.link import Link, link_of, prefix_warning
from .._io import shorthands
from .._io.phase_noise import Mask, WienerFit
from .._io.setting_values import checked, parse, parse_several
from .._io.units import SCALES, Units
from .._schema import input_warnings, no_effect
from .._schema.fields import (
    LINK_DEFAULTS,
    OFDM_DEFAULTS,
    fields_of,
    has_delay_spread,
    has_doppler,
    tracks_codewords,
)
from .._schema.settings import SETTINGS, SHORTHANDS
from .._schema.wording import BOUNDS, counted
from .parser import QUESTION_OF


class Request(NamedTuple):
    """What a command line asks for.

    Attributes:
        options: The keywords for the question's function, except that ``bound`` is a list.
        units: The conversions of the values that were typed with a unit or as a shorthand.
        mask_fit: The Wiener process that stands for a phase-noise mask, if a mask was given.
    """

    link: Link
    options: dict[str, Any]
    units: Units
    mask_fit: WienerFit | None


def _one_value(name: str, typed: object, units: Units) -> Any:
    try:
        return checked(name, parse(name, units.convert(name, typed)))
    except (ValueError, TypeError) as error:
        if name == "phase_noise" and str(typed).lower().count("dbc") > 1:
            error.add_note("a mask with several points belongs in a file")
        elif SETTINGS[name].kind is not tuple and re.search(r"\w[,:] ?[-\w]", str(typed)):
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
    is_selective = has_doppler(fields) or has_delay_spread(fields)
    is_still_gaussian = link.constellation == "gaussian" and not is_selective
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


def _typed_fields(flags: Namespace, units: Units) -> tuple[dict[str, Any], WienerFit | None]:
    """The fields that the flags give, directly or through a shorthand."""
    names = [name for name in (*LINK_DEFAULTS, *SHORTHANDS) if getattr(flags, name) is not None]
    shorthands.refuse_field_with_its_shorthand(names)
    maker = shorthands.grid_maker(names)
    defaults = shorthands.defaults_with(maker, flags.awgn)
    fields = shorthands.with_speed_as_doppler(given(flags, names, units))
    units.warn_of_unused_rates()
    if spread := getattr(fields.get("delay_profile"), "delay_spread", None):
        fields["delay_spread"] = spread
    if maker:
        fields = defaults | maker.fields(fields) | fields
    values = LINK_DEFAULTS | (with_awgn(fields) if flags.awgn else fields)
    if layout := shorthands.layout_words(values):
        fields["pilot_positions"] = positions = shorthands.layout_positions(values)
        units.show("pilot", f"{layout} = {counted(len(positions), 'pilot')} per block")
    fit = None
    if isinstance(mask := fields.get("phase_noise"), Mask):
        fit = mask.fit(shorthands.block_duration(values))
        fields["phase_noise"] = fit.phase_noise
        for line in fit.lines():
            units.show("phase_noise", line)
    return with_awgn(fields) if flags.awgn else fields, fit


def _request(flags: Namespace, units: Units) -> Request:
    question = QUESTION_OF[flags.command]
    for name in SCALES:
        if (rate := getattr(flags, name)) is not None:
            units.set_rate(name, rate)
    fields, mask_fit = _typed_fields(flags, units)
    names = (*question.options, *question.aliases, "threads")
    options = question.defaults | {"bound": [question.defaults["bound"]]}
    options |= given(flags, names, units)
    meant_to_act = no_effect.meant_to_act(fields)
    if flags.symbols is not None:  # A maker's own choices need no warning.
        implied = {*OFDM_DEFAULTS, "pilot_positions"}
        meant_to_act = [one for one in meant_to_act if one not in implied or getattr(flags, one)]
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
    input_warnings.warn(prefix_warning(link))
    return Request(link, options | {"progress": flags.progress}, units, mask_fit)


def read_request(flags: Namespace) -> Request:
    units = Units(given=[name for name, typed in vars(flags).items() if typed is not None])
    try:
        with units.explaining_errors():
            return _request(flags, units)
    except ValueError as error:
        if flags.subcarriers and not flags.symbols:
            error.add_note("without --symbols, the other flags keep a single carrier's defaults")
        raise
