"""Describes the link that an answer is for."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._api.link import Link
from .._api.ofdm import SUBCARRIERS_PER_PRB
from .._io.shorthands import block_duration
from .._schema.fields import changed_fields, fields_of
from .._schema.pilot_pattern import pattern_words
from .._schema.settings import SETTINGS
from .._schema.wording import counted, in_ofdm_units

# Every answer sums up these fields, which are the paper's model. Any other field is shown where it
# is not at its default, in the words of its row in the schema.
_SUMMED_UP = (
    *("blocklength", "blocks", "pilots", "bits", "constellation", "antennas", "rician_k"),
    *("sync", "slip", "upsampling", "max_delay", "data_interference", "timing_std"),
)
_SUMMED_UP_FOR_OFDM = (*_SUMMED_UP, "subcarriers", "cyclic_prefix", "pilot_positions")
_SYNC = {
    "joint": "joint synchronization",
    "per_block": "per-block synchronization",
    "known_delay": "known delay, with channel estimation",
    "perfect": "ideal receiver (perfect CSI and synchronization)",
}
_SLIP = {"decode": "are decoded", "erase": "are erased", "packet": "lose the packet"}


class Allocation(NamedTuple):
    """What an OFDM link occupies. The last three are `None` if the subcarrier spacing is unknown.

    Attributes:
        symbols: The OFDM symbols in a block.
        resource_elements: Those of the whole packet. They include the `pilots`.
        bandwidth_hz: The bandwidth of a block.
        duration_us: The duration of all blocks one after another, with their cyclic prefixes.
    """

    subcarriers: int
    symbols: int
    blocks: int
    resource_elements: int
    pilots: int
    pilot_pattern: str
    code_rate: float | None
    effective_diversity: float
    scs_hz: float | None
    bandwidth_hz: float | None
    duration_us: float | None


def allocation(link: Link, scs_hz: float | None) -> Allocation | None:
    if link.subcarriers is None:
        return None
    positions = link.pilot_places
    return Allocation(
        subcarriers=link.subcarriers,
        symbols=link.blocklength // link.blocks // link.subcarriers,
        blocks=link.blocks,
        resource_elements=link.blocklength,
        pilots=len(positions) * link.blocks,
        pilot_pattern=pattern_words(positions, link.subcarriers) if positions else "",
        code_rate=link.code_rate or None,  # A Gaussian codebook has no code rate.
        effective_diversity=link.effective_diversity,
        scs_hz=scs_hz,
        bandwidth_hz=scs_hz and scs_hz * link.subcarriers,
        duration_us=scs_hz and 1e6 * link.blocks * block_duration(fields_of(link)) / scs_hz,
    )


def _hertz(frequency: float) -> str:
    size, unit = (1e6, "MHz") if frequency >= 1e6 else (1e3, "kHz")
    return f"{frequency / size:.5g} {unit}"


def _grid_summary(link: Link, grid: Allocation, varying: Sequence[str]) -> list[str]:
    width = counted(grid.subcarriers, "subcarrier")
    if grid.subcarriers % SUBCARRIERS_PER_PRB == 0:
        width += f" ({counted(grid.subcarriers // SUBCARRIERS_PER_PRB, 'resource block')})"
    each = " in each block" * (grid.blocks > 1)
    size = f"{width} by {counted(grid.symbols, 'OFDM symbol')}{each}"
    lines = [f"{size}, cyclic prefix {100 * link.cyclic_prefix:.3g}%"]
    if grid.scs_hz and grid.bandwidth_hz and grid.duration_us:
        time = f"{grid.duration_us / grid.blocks:,.1f} us{each}"
        time += f" ({grid.duration_us:,.1f} us in all)" * (grid.blocks > 1)
        spacing = f"at a subcarrier spacing of {_hertz(grid.scs_hz)}"
        lines.append(f"{_hertz(grid.bandwidth_hz)} for {time}, {spacing}")
    if grid.pilots and "pilots" not in varying:
        share = grid.pilots / grid.resource_elements
        lines.append(f"pilots on {grid.pilot_pattern}, an overhead of {share:.1%}")
    return lines


def _kind(points: Any) -> str:
    if np.iscomplexobj(points):
        return "complex"
    return "±1" if len(set(np.abs(points))) == 1 else "real"


def _packet_summary(link: Link, varying: Sequence[str]) -> str:
    parts = [] if "bits" in varying else [counted(link.bits, "bit")]
    unit = "resource element" if link.subcarriers else "symbol"
    parts.append(f"{counted(link.blocklength, unit)} in {counted(link.blocks, 'block')}")
    if "pilots" not in varying:
        pilots = link.pilot_sequence
        if isinstance(link.pilots, int):
            parts.append(f"{counted(pilots.size, 'pilot')} per block")
        else:
            parts.append(f"{counted(pilots.size, 'given pilot')} per block ({_kind(pilots)})")
    points = link.constellation
    if isinstance(points, str):
        parts.append("Gaussian codebook" if points == "gaussian" else points.upper())
    else:
        parts.append(f"{len(points)} given points ({_kind(points)})")
    if not varying and points != "gaussian":
        parts.append(f"code rate {link.code_rate:.3g}")
    return ", ".join(parts)


def _channel_summary(link: Link) -> str:
    named = {0: "Rayleigh fading", math.inf: "no fading"}
    fading = named.get(link.rician_k, f"Rician fading with K = {link.rician_k:g}")
    parts = [fading, counted(link.antennas, "receive antenna")]
    if link.subcarriers and link.rician_k < math.inf:
        parts.append(f"effective diversity {link.effective_diversity:,.2f}")
    return ", ".join(parts)


def _receiver_summary(link: Link) -> list[str]:
    if link.sync not in ("joint", "per_block"):
        return [_SYNC[link.sync]]
    if link.subcarriers:
        if not (link.max_delay or link.max_frequency_offset):
            return ["channel estimation, with no residual timing or frequency offset"]
        offset = f", residual timing offset up to {link.max_delay:.4g} useful symbols"
        return [_SYNC[link.sync] + offset * (link.max_delay > 0)]
    timing = (
        f"delay up to {link.max_delay:g} symbol{'s' * (link.max_delay != 1)}, "
        f"{counted(link.upsampling, 'sample')} per symbol, "
        f"{'with' if link.data_interference else 'no'} data interference"
    )
    if link.timing_std is not None:
        timing = f"perfect CSI, timing error of standard deviation {link.timing_std:g} symbols"
    return [f"{_SYNC[link.sync]}, slipped blocks {_SLIP[link.slip]}", timing]


def link_sections(
    link: Link, scs_hz: float | None, varying: Sequence[str] = ()
) -> dict[str, list[str]]:
    """The lines under each label. `varying` names the fields that differ between a table's rows."""
    grid = allocation(link, scs_hz)
    sections: dict[str, list[str]] = {
        "Link": [_packet_summary(link, varying)],
        "Grid": _grid_summary(link, grid, varying) if grid else [],
        "Burst": [],
        "Channel": [_channel_summary(link)],
        "Receiver": _receiver_summary(link),
    }
    fields, summed_up = fields_of(link), set(_SUMMED_UP_FOR_OFDM if grid else _SUMMED_UP)
    if grid and link.sync == "perfect":  # OFDM has a tracker by default, which is then unused.
        summed_up.add("tracking")
    for name in (name for name in changed_fields(fields) if name not in summed_up):
        words = SETTINGS[name].words or f"{name} {{{name}}}"
        text = words(fields) if callable(words) else words.format_map(fields)
        text = in_ofdm_units(text) if grid else text
        texts = sections.setdefault(SETTINGS[name].section, [])
        if text not in texts:  # Two fields may share their words.
            texts.append(text)
    if burst := sections["Burst"]:  # Its parts are short, so they share a line.
        sections["Burst"] = []
        sections["Grid" if grid else "Burst"].append("; ".join(burst))
    return sections
