"""The picture of a link's layout has a cell at each pilot, and stays legible at any size."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import syncbound as sb
from common import PAPER
from syncbound import plot


def drawn(link, **style):
    figure = Figure()
    ax = plot.layout(link, ax=figure.subplots(), **style)
    figure.draw_without_rendering()  # Matplotlib finds some faults only here.
    return ax, {one.get_label(): one for one in ax.collections}


def centres(cells):
    return np.array([path.vertices[:4].mean(axis=0) for path in cells.get_paths()])


def test_a_grid_has_time_across_frequency_up_and_its_hops_side_by_side():
    link = sb.Link.nr(prbs=2, symbols=4, bits=8, dmrs_symbols=[1, 3], dmrs_type=2, hops=2)
    ax, parts = drawn(link)
    first, second = np.split(centres(parts["pilot"]), 2)
    assert (first @ [24, 1]).tolist() == list(link.pilot_places)
    assert (second - first)[:, 0].min() > 4
    assert not (second - first)[:, 1].any()
    assert [label.get_text() for label in ax.get_xticklabels()] == list("01230123")
    assert ax.get_yticks().tolist() == [0, 12]
    pilot, data = (parts[name].get_facecolor()[0, :3] for name in ("pilot", "data"))
    assert (data - pilot) @ [0.3, 0.59, 0.11] > 0.4  # These weights give the grey of a print.


def test_a_wide_grid_is_cut_only_if_its_pattern_repeats():
    wide = sb.Link.nr(prbs=273, symbols=14, bits=8)
    ax, parts = drawn(wide)
    assert ax.get_ylabel() == "Subcarrier (the lowest 72 of 3,276)"
    assert len(centres(parts["pilot"])) == 36
    ax, parts = drawn(wide.replace(pilot_positions=[0, 1, 3275]))
    assert ax.get_ylabel() == "Subcarrier"
    assert centres(parts["pilot"]).tolist() == [[0, 0], [0, 1], [0, 3275]]


def test_a_burst_is_one_row_and_of_many_blocks_the_first_are_drawn():
    link = PAPER.replace(blocklength=7200, blocks=100, pilot_positions="ends")
    ax, parts = drawn(link, color="red")
    assert centres(parts["pilot"])[:15].tolist() == [[at, 0] for at in link.pilot_places]
    assert len(centres(parts["data"])) == 4
    assert ax.get_title().startswith("100 blocks (4 drawn) of 72 symbols")
    assert tuple(parts["pilot"].get_facecolor()[0, :3]) == to_rgb("red")


def test_a_link_without_pilots_has_only_data_and_anything_else_is_refused():
    assert "pilot" not in drawn(sb.Link.awgn(blocklength=1, bits=1))[1]
    with pytest.raises(TypeError, match=r"must be a syncbound\.Link"):
        plot.layout("link")
