"""Results as text, for people."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._api.behaviour import entries
from .._api.budget import LossBudget
from .._api.link import Link, fields_of, set_fields
from .._api.results import RequiredSnr, ebn0_db, pilot_overhead_db
from .._comparison import Gap
from .._schema.settings import ACHIEVABLE
from .._schema.wording import BOUNDS, counted, places, table, with_error

_SYNC = {
    "joint": "joint synchronization",
    "per_block": "per-block synchronization",
    "known_delay": "known delay, estimated gains",
    "perfect": "known delay and gains",
}
_SLIP = {"decode": "are decoded", "erase": "are erased", "packet": "lose the packet"}


class Sampling(NamedTuple):
    sampler: str
    time_limit: float | None


class About(NamedTuple):
    """What a result does not tell of its question."""

    method: str
    optimized: bool
    target: float
    units: Sequence[str]
    sampling: Sampling


def _kind(points: Any) -> str:
    if np.iscomplexobj(points):
        return "complex"
    return "±1" if len(set(np.abs(points))) == 1 else "real"


def _burst_lines(link: Link) -> list[tuple[str, str]]:
    """The pulse and the pilots' layout, unless they are the paper's."""
    changed, at, parts = set_fields(fields_of(link)), link.pilot_positions, []
    if "pulse" in changed or "roll_off" in changed:
        parts.append(f"pulse {link.pulse}, roll-off {link.roll_off:g}")
    if "pilot_positions" in changed:
        parts.append(f"pilot positions: {at if isinstance(at, str) else places(list(at))}")
    if "pilot_boost_db" in changed:
        parts.append(f"pilots boosted by {link.pilot_boost_db:g} dB")
    return [("Burst", "; ".join(parts))] if parts else []


def _link_lines(link: Link, chosen: Sequence[str] = ()) -> list[tuple[str, str]]:
    """`chosen` names the fields that differ from one line of a table to the next."""
    packet = f"{counted(link.blocklength, 'symbol')} in {counted(link.blocks, 'block')}"
    if "bits" not in chosen:
        packet = f"{counted(link.bits, 'bit')}, {packet}"
    if "pilots" not in chosen:
        own = "" if isinstance(link.pilots, int) else "given "
        packet += f", {counted(link.pilot_sequence.size, own + 'pilot')} a block"
        packet += f" ({_kind(link.pilot_sequence)})" if own else ""
    points = link.constellation
    named = isinstance(points, str) and (
        "Gaussian codebook" if points == "gaussian" else points.upper()
    )
    packet += f", {named or f'{len(points)} given points ({_kind(points)})'}"
    if not chosen and points != "gaussian":
        packet += f", code rate {link.code_rate:.3g}"
    fading = {0: "Rayleigh fading", math.inf: "no fading"}
    channel = fading.get(link.rician_k, f"Rician fading with K = {link.rician_k:g}")
    receiver = [_SYNC[link.sync]]
    if link.sync in ("joint", "per_block"):
        receiver[0] += f", slipped blocks {_SLIP[link.slip]}"
        receiver.append(
            f"delay up to {link.max_delay:g} symbol{'s' * (link.max_delay != 1)}, "
            f"{counted(link.upsampling, 'sample')} a "
            f"symbol, {'with' if link.data_interference else 'no'} data interference"
            if link.timing_std is None
            else f"known gains, timing error of standard deviation {link.timing_std:g} symbols"
        )
    if link.max_frequency_offset or not link.estimate_frequency:
        offset = f"up to {link.max_frequency_offset:g} cycles a symbol"
        receiver.append(
            f"frequency offset {offset}, {'not ' * (not link.estimate_frequency)}estimated"
        )
    if link.false_alarm is not None:
        receiver.append(f"detection at a false-alarm probability of {link.false_alarm:g}")
    return [
        ("Link", packet),
        *_burst_lines(link),
        ("Channel", f"{channel}, {counted(link.antennas, 'receive antenna')}"),
        *(("" if at else "Receiver", line) for at, line in enumerate(receiver)),
    ]


def _labelled(lines: Sequence[tuple[str, str]], units: Sequence[str]) -> str:
    lines = [*lines, *(("" if at else "Units", shown) for at, shown in enumerate(units))]
    width = max(len(label) for label, _ in lines) + 2
    return "\n".join(f"{label:<{width}}{text}" for label, text in lines)


def _probability(estimate: Any) -> str:
    if estimate.value == 0 and estimate.std_error:
        return f"below {estimate.interval[1]:.2g}"
    return with_error(estimate.value, estimate.std_error)


def _with_interval(estimate: Any) -> str:
    low, high = estimate.interval
    if estimate.value == 0 and estimate.std_error:
        return f"{_probability(estimate)}  (no failure was seen)"
    spread = f"  (95%: {low:.3g} to {high:.3g})" if estimate.std_error else ""
    return _probability(estimate) + spread


def _decibels(value: float) -> str:
    """With all the digits of a value that was typed, and two of one that was converted."""
    return f"{value:g}" if round(value, 4) == value else f"{value:.2f}"


def _flagged(text: str, converged: bool) -> str:
    return text if converged else f"{text}  NOT CONVERGED"


def _reasons(label: str, estimates: Any) -> list[tuple[str, str]]:
    """The warnings of converged estimates, each once. The others went to standard error."""
    found = entries(estimates).values()
    warnings = dict.fromkeys(one.warning for one in found if one.converged)
    return [(label, warning) for warning in warnings if warning]


def _snr_line(snr_db: float, link: Link, bits: int) -> tuple[str, str]:
    line, per_bit = f"Es/N0 {snr_db:.2f} dB", ebn0_db(snr_db, link)
    if not bits:
        return "SNR", line
    line += f", Eb/N0 {per_bit:.2f} dB"
    if link.pilots:
        line += f" (pilots counted), {per_bit - pilot_overhead_db(link):.2f} dB (pilots excluded)"
    return "SNR", line


def _per_bit_lines(link: Link) -> list[tuple[str, str]]:
    """For a table with a column of Eb/N0."""
    text = (
        f"counts the pilots' energy; with it excluded, it is {pilot_overhead_db(link):.2f} dB lower"
    )
    return [("Eb/N0", text)] if link.pilots else []


def _estimate_of(result: Any) -> Any:
    return getattr(result, "estimate", result)


def _title(result: Any) -> str:
    name = BOUNDS[_estimate_of(result).bound]
    return name[0].upper() + name[1:]


def _bound_words(bound: str, method: str) -> str:
    if bound in ACHIEVABLE:
        return f"RCUs ({method})" if bound == "rcus" else "RCU"
    return f"{BOUNDS[bound]}, for an ideal receiver and no pilots"


def _sampling_lines(asked: Sampling, estimates: Sequence[Any]) -> list[tuple[str, str]]:
    """The sampler and the time limit, unless they are the usual ones."""
    found = [one for estimate in estimates for one in entries(estimate).values()]
    used, parts = dict.fromkeys(one.sampler for one in found), []
    if asked.sampler != "auto" or "general" in used:
        parts.append(f"{' and '.join(used)} {'samplers' if len(used) > 1 else 'sampler'}")
    if asked.time_limit is not None:
        ending = ", which cut it short" if any(one.cut_short for one in found) else ""
        parts.append(f"time limit {asked.time_limit:g} s{ending}")
    return [("Sampling", "; ".join(parts))] if parts else []


def _details(estimate: Any, about: About, chosen: Sequence[str] = ()) -> list[tuple[str, str]]:
    link, shares = estimate.link, []
    if estimate.bound in ACHIEVABLE:
        shares.append(("Lost to slips", f"{estimate.slip_share:.0%} of the errors"))
        if link.false_alarm:
            shares.append(("Not detected", f"{estimate.miss_share:.0%} of the errors"))
    parts = [_bound_words(estimate.bound, about.method)]
    parts += [f"s = {estimate.s:.3g}"] * (estimate.bound == "rcus")
    parts += [f"from {counted(estimate.samples, 'packet')}"]
    sampling = _sampling_lines(about.sampling, [estimate])
    return [*shares, ("Bound", ", ".join(parts)), *sampling, *_link_lines(link, chosen)]


def _curve_row(results: Sequence[Any], optimized: bool) -> dict[str, str]:
    """One SNR's error probability or payload, by each bound."""
    first, estimate, link = results[0], _estimate_of(results[0]), results[0].link
    payloads, real = hasattr(first, "bits"), estimate.bound in ACHIEVABLE
    bounds = [_estimate_of(one).bound for one in results]
    found = [str(one.bits) if payloads else _probability(one) for one in results]
    if bounds in (bounds[:1], ["rcus", "converse"]):
        bounds[0] = "bits" if payloads else "error probability"
    reached = not payloads or first.bits
    flag = _flagged("", all(one.converged for one in results)).strip()
    cells = {
        "Es/N0 dB": _decibels(estimate.snr_db),
        "Eb/N0 dB": f"{estimate.ebn0_db:.2f}" if reached else "-",
        **dict(zip(bounds, found, strict=True)),
        **({"error probability": _probability(estimate)} if payloads else {}),
        "pilots": str(link.pilot_sequence.size) if optimized else None,
        "s": f"{estimate.s:.3g}" if estimate.bound == "rcus" else None,
        "slips": f"{estimate.slip_share:.0%}" if real else None,
        "misses": f"{estimate.miss_share:.0%}" if real and link.false_alarm else None,
        "": flag if reached else "UNREACHABLE",
    }
    return {name: cell for name, cell in cells.items() if cell is not None}


def _curve(curves: Sequence[Any], about: About) -> str:
    """A table over the SNRs, of error probabilities or of payloads."""
    rows = [_curve_row(point, about.optimized) for point in zip(*curves, strict=True)]
    first, *others = map(_estimate_of, curves)
    chosen = ["bits"] * hasattr(curves[0], "bits") + ["pilots"] * about.optimized
    lines = [
        *_reasons("Reason", first),
        *(line for other in others for line in _reasons(_title(other), other)),
        ("Bound", f"{_bound_words(first.bound, about.method)}, ± one standard error"),
        *(("", _bound_words(other.bound, about.method)) for other in others),
        *_sampling_lines(about.sampling, [first]),
        *([] if about.optimized else _per_bit_lines(curves[0][-1].link)),
        *_link_lines(curves[0][-1].link, chosen),
    ]
    return f"{table(rows)}\n\n{_labelled(lines, about.units)}"


def error_text(results: Sequence[Any], about: About) -> str:
    """Here and below there is a result for each bound, and the details are those of the first."""
    first, lines = results[0], []
    if first.ndim:
        return _curve(results, about)
    for one in results:
        label = "Error probability" if one is first else _title(one)
        lines += [(label, _flagged(_with_interval(one), one.converged)), *_reasons("Reason", one)]
    lines.append(_snr_line(first.snr_db, first.link, first.link.bits))
    return _labelled(lines + _details(first, about), about.units)


def _needed(result: RequiredSnr, target: float) -> str:
    if result.snr_db == math.inf:
        return f"none: {target:g} is unreachable"
    if result.snr_db == -math.inf:
        return _flagged(f"-inf: every SNR meets {target:g}", result.converged)
    found = f"{result.snr_db:.3f} ± {result.std_error_db:.3f} dB for {target:g}"
    return _flagged(found, result.converged)


def snr_text(results: Sequence[RequiredSnr], about: About) -> str:
    first, *others = results
    lines = [("Required SNR", _needed(first, about.target))]
    if math.isinf(first.snr_db):
        label = "Error floor" if first.snr_db > 0 else "With no signal"
        lines.append((label, _with_interval(first.estimate)))
    else:
        lines.append(_snr_line(first.snr_db, first.link, first.link.bits))
    for one in others:
        per_bit = f" (Eb/N0 {one.ebn0_db:.2f} dB)" if math.isfinite(one.snr_db) else ""
        lines.append((_title(one), _needed(one, about.target) + per_bit))
    return _labelled(lines + _details(first.estimate, about), about.units)


def _payload(result: Any, target: float) -> str:
    found = f"{counted(result.bits, 'bit')} for {target:g}"
    return _flagged(found, result.converged) if result.bits else f"{found}: it is unreachable"


def bits_text(results: Sequence[Any], about: About) -> str:
    first, *others = results
    if first.ndim:
        return _curve(results, about)
    estimate = first.estimate
    lines = [
        ("Largest payload", _payload(first, about.target)),
        ("Error probability", _with_interval(estimate) + ("" if first.bits else " with 1 bit")),
        _snr_line(estimate.snr_db, first.link, first.bits),
        *((_title(one), _payload(one, about.target)) for one in others),
    ]
    return _labelled(lines + _details(estimate, about, ["bits"]), about.units)


def budget_text(budget: LossBudget, units: Sequence[str], sampling: Sampling) -> str:
    lines = _sampling_lines(sampling, [step.estimate for step in budget.steps])
    lines += _per_bit_lines(budget.link) + _link_lines(budget.link)
    return f"{budget}\n\n{_labelled(lines, units)}"


def _gap(gap: Gap) -> str:
    if gap.gap_db is None:
        return "-"
    if math.isinf(gap.gap_db):
        return "under the bound's floor" if gap.gap_db < 0 else "over the bound at any SNR"
    error = f" ± {gap.std_error_db:.2f}" if round(gap.std_error_db or 0, 2) else ""
    return _flagged(f"{gap.gap_db:+.2f}{error}", gap.converged)


def gaps_text(name: str, gaps: Mapping[str, Sequence[Gap]]) -> str:
    several, first = len(gaps) > 1, next(iter(gaps))
    rows = [
        {
            "Es/N0 dB": _decibels(gap.snr_db),
            "Eb/N0 dB": f"{gap.ebn0_db:.2f}",
            "error rate": f"{gap.error_rate:.3g}",
            **{f"to {bound}" if several else "gap dB": _gap(gaps[bound][at]) for bound in gaps},
        }
        for at, gap in enumerate(gaps[first])
    ]
    than = "each bound, in dB" if several else f"the {BOUNDS[first]}"
    return f"The curve {name!r}, and how much more SNR it takes than {than}:\n{table(rows)}"
