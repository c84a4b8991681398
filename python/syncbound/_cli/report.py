"""Formats results as text, for people to read."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from .._api.behaviour import entries
from .._api.budget import LossBudget
from .._api.link import Link
from .._api.results import RequiredSnr, can_slip, ebn0_db, pilot_overhead_db
from .._comparison import Gap
from .._schema.fields import fields_of, tracks_codewords
from .._schema.settings import ACHIEVABLE
from .._schema.wording import BOUNDS, counted, table, with_error
from .flags import Request
from .link_report import link_sections

_Lines: TypeAlias = list[tuple[str, str]]  # Each line's label and text.


def _section(label: str, texts: Sequence[str]) -> _Lines:
    return [("" if index else label, text) for index, text in enumerate(texts)]


def _link_lines(link: Link, request: Request, varying: Sequence[str] = ()) -> _Lines:
    sections = link_sections(link, request.units.symbol_rate, varying)
    return [line for label, texts in sections.items() for line in _section(label, texts)]


def _labelled(lines: _Lines, request: Request) -> str:
    lines = lines + _section("Units", request.units.shown)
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
    """Shows all the digits of a value that was typed, and two decimals of a converted value."""
    return f"{value:g}" if round(value, 4) == value else f"{value:.2f}"


def _flagged(text: str, converged: bool) -> str:
    return text if converged else f"{text}  NOT CONVERGED"


def _reasons(label: str, estimates: Any) -> _Lines:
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


def _per_bit_lines(link: Link) -> _Lines:
    """The note under a table that has a column of Eb/N0."""
    text = (
        f"counts the pilots' energy; with it excluded, it is {pilot_overhead_db(link):.2f} dB lower"
    )
    return [("Eb/N0", text)] if link.pilots else []


def _estimate_of(result: Any) -> Any:
    return getattr(result, "estimate", result)


def _title(result: Any) -> str:
    name = BOUNDS[_estimate_of(result).bound]
    return name[0].upper() + name[1:]


def _bound_words(bound: str, request: Request) -> str:
    if bound in ACHIEVABLE:
        # Per-survivor processing has no generating function, so its data and noise are drawn.
        is_simulated = tracks_codewords(fields_of(request.link))
        method = "monte_carlo" if is_simulated else request.options["method"]
        return f"RCUs ({method})" if bound == "rcus" else "RCU"
    return f"{BOUNDS[bound]}, for an ideal receiver and no pilots"


def _sampling_lines(request: Request, estimates: Sequence[Any]) -> _Lines:
    """The sampler and the time limit, unless they are the defaults."""
    found = [one for estimate in estimates for one in entries(estimate).values()]
    used, parts = dict.fromkeys(one.sampler for one in found), []
    if request.options["sampler"] != "auto" or "general" in used:
        parts.append(f"{' and '.join(used)} {'samplers' if len(used) > 1 else 'sampler'}")
    if (time_limit := request.options["time_limit"]) is not None:
        ending = ", which cut it short" if any(one.cut_short for one in found) else ""
        parts.append(f"time limit {time_limit:g} s{ending}")
    return [("Sampling", "; ".join(parts))] if parts else []


def _details(estimate: Any, request: Request, varying: Sequence[str] = ()) -> _Lines:
    link, shares = estimate.link, []
    if can_slip(estimate):
        shares.append(("Lost to slips", f"{estimate.slip_share:.0%} of the errors"))
        if link.false_alarm:
            shares.append(("Not detected", f"{estimate.miss_share:.0%} of the errors"))
    parts = [_bound_words(estimate.bound, request)]
    parts += [f"s = {estimate.s:.3g}"] * (estimate.bound == "rcus")
    parts += [f"from {counted(estimate.samples, 'packet')}"]
    sampling = _sampling_lines(request, [estimate])
    return [*shares, ("Bound", ", ".join(parts)), *sampling, *_link_lines(link, request, varying)]


def _curve_row(results: Sequence[Any], optimized: bool) -> dict[str, str]:
    """One SNR's error probability or payload, by each bound."""
    first, estimate, link = results[0], _estimate_of(results[0]), results[0].link
    payloads, slips = hasattr(first, "bits"), can_slip(estimate)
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
        "slips": f"{estimate.slip_share:.0%}" if slips else None,
        "misses": f"{estimate.miss_share:.0%}" if slips and link.false_alarm else None,
        "": flag if reached else "UNREACHABLE",
    }
    return {name: cell for name, cell in cells.items() if cell is not None}


def _curve(curves: Sequence[Any], request: Request) -> str:
    """A table of error probabilities, or of payloads, with a row for each SNR."""
    optimized = bool(request.options["optimize_pilots"])
    rows = [_curve_row(point, optimized) for point in zip(*curves, strict=True)]
    first, *others = map(_estimate_of, curves)
    varying = ["bits"] * hasattr(curves[0], "bits") + ["pilots"] * optimized
    lines = [
        *_reasons("Reason", first),
        *(line for other in others for line in _reasons(_title(other), other)),
        ("Bound", f"{_bound_words(first.bound, request)}, ± one standard error"),
        *(("", _bound_words(other.bound, request)) for other in others),
        *_sampling_lines(request, [first]),
        *([] if optimized else _per_bit_lines(curves[0][-1].link)),
        *_link_lines(curves[0][-1].link, request, varying),
    ]
    return f"{table(rows)}\n\n{_labelled(lines, request)}"


def error_text(results: Sequence[Any], request: Request) -> str:
    """Like the next functions, this takes a result for each bound and details the first."""
    first, lines = results[0], []
    if first.ndim:
        return _curve(results, request)
    for one in results:
        label = "Error probability" if one is first else _title(one)
        lines += [(label, _flagged(_with_interval(one), one.converged)), *_reasons("Reason", one)]
    lines.append(_snr_line(first.snr_db, first.link, first.link.bits))
    return _labelled(lines + _details(first, request), request)


def _needed(result: RequiredSnr, target: float) -> str:
    if result.snr_db == math.inf:
        return f"none: {target:g} is unreachable"
    if result.snr_db == -math.inf:
        return _flagged(f"-inf: every SNR meets {target:g}", result.converged)
    found = f"{result.snr_db:.3f} ± {result.std_error_db:.3f} dB for {target:g}"
    return _flagged(found, result.converged)


def snr_text(results: Sequence[RequiredSnr], request: Request) -> str:
    first, *others = results
    lines = [("Required SNR", _needed(first, request.options["target"]))]
    if math.isinf(first.snr_db):
        label = "Error floor" if first.snr_db > 0 else "With no signal"
        lines.append((label, _with_interval(first.estimate)))
    else:
        lines.append(_snr_line(first.snr_db, first.link, first.link.bits))
    for one in others:
        per_bit = f" (Eb/N0 {one.ebn0_db:.2f} dB)" if math.isfinite(one.snr_db) else ""
        lines.append((_title(one), _needed(one, request.options["target"]) + per_bit))
    return _labelled(lines + _details(first.estimate, request), request)


def _payload(result: Any, target: float) -> str:
    found = f"{counted(result.bits, 'bit')} for {target:g}"
    return _flagged(found, result.converged) if result.bits else f"{found}: it is unreachable"


def bits_text(results: Sequence[Any], request: Request) -> str:
    first, *others = results
    if first.ndim:
        return _curve(results, request)
    estimate = first.estimate
    lines = [
        ("Largest payload", _payload(first, request.options["target"])),
        ("Error probability", _with_interval(estimate) + ("" if first.bits else " with 1 bit")),
        _snr_line(estimate.snr_db, first.link, first.bits),
        *((_title(one), _payload(one, request.options["target"])) for one in others),
    ]
    return _labelled(lines + _details(estimate, request, ["bits"]), request)


def budget_text(budget: LossBudget, request: Request) -> str:
    lines = _sampling_lines(request, [step.estimate for step in budget.steps])
    lines += _per_bit_lines(budget.link) + _link_lines(budget.link, request)
    return f"{budget}\n\n{_labelled(lines, request)}"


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
