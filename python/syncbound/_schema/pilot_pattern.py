"""Finds the pattern in an OFDM link's pilot positions, so that it can be told in a few words."""

from collections.abc import Sequence
from typing import NamedTuple

from .wording import index_ranges, listing

_MOST_SPELT_OUT = 4  # NR has up to this many DMRS symbols. More are written as ranges.
_LONGEST_LIST = 32  # So many characters of a list still fit in a line, or in a plot's title.


class Comb(NamedTuple):
    """In each of the OFDM `symbols`, the first `width` of every `period` subcarriers are pilots."""

    symbols: tuple[int, ...]
    period: int
    width: int


def comb_of(positions: Sequence[int], subcarriers: int) -> Comb | None:
    """The comb that increasing positions form, if they form one."""
    symbols = tuple(dict.fromkeys(index // subcarriers for index in positions))
    first = [index % subcarriers for index in positions if index // subcarriers == symbols[0]]
    width = next((at for at, subcarrier in enumerate(first) if subcarrier != at), len(first))
    if width == subcarriers:
        period = width = 1
    else:
        period = first[width] if width < len(first) else subcarriers
    teeth = [subcarrier for subcarrier in range(subcarriers) if subcarrier % period < width]
    expected = [symbol * subcarriers + tooth for symbol in symbols for tooth in teeth]
    return Comb(symbols, period, width) if expected == list(positions) else None


def _briefly(indices: Sequence[int]) -> str:
    if len(indices) <= _MOST_SPELT_OUT:
        return listing(list(map(str, indices)))
    listed = index_ranges(indices)
    if len(listed) > _LONGEST_LIST:
        return f"{listed[:_LONGEST_LIST].rpartition(' ')[0]} ... {indices[-1]}"
    return listed


def pattern_words(positions: Sequence[int], subcarriers: int) -> str:
    """Says where the pilots are, as in "1 of every 2 subcarriers in symbols 2 and 11"."""
    if comb := comb_of(positions, subcarriers):
        teeth = f"{comb.width} of every {comb.period}" if comb.period > 1 else "all"
        plural = "s" * (len(comb.symbols) > 1)
        return f"{teeth} subcarriers in symbol{plural} {_briefly(comb.symbols)}"
    return f"the resource elements {_briefly(positions)}"
