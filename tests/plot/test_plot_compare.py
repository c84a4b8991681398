"""A code's simulated curve, drawn beside the bound."""

import functools
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import syncbound as sb
from common import SAMPLES

CURVES = SAMPLES.parent / "curves"
HALF = sb.Link.awgn(blocklength=128, bits=64)
RATES = [0.412, 0.0985, 0.00921, 0.000265]


def test_a_plot_takes_the_convention():
    link = HALF.replace(blocklength=150, pilots=22)
    draw = functools.partial(
        sb.plot.error_probability,
        sb.error_probability(link, ebn0_db=[1, 4]),
        compare=CURVES / "code.csv",
    )
    with pytest.warns(sb.InputWarning, match="compare_pilots"):
        assert draw(ax=Figure().subplots()).lines[1].get_xdata()[0] == pytest.approx(1)
    ax = draw(ax=Figure().subplots(), compare_pilots="excluded")
    assert ax.lines[1].get_xdata()[0] == pytest.approx(1 + 10 * math.log10(150 / 128))


def test_a_plot_takes_a_file_or_columns():
    bound, path = sb.error_probability(HALF, ebn0_db=[1, 4]), CURVES / "code.csv"
    for curve in (path, str(path), pd.read_csv(path), {"EbN0": range(1, 5), "PER": RATES}):
        ax = sb.plot.error_probability(bound, compare=curve, ax=Figure().subplots())
        assert ax.get_xlabel() == "$E_b/N_0$ (dB)"
        assert ax.lines[1].get_xydata() == pytest.approx(np.transpose([[1, 2, 3, 4], RATES]))
    ax = sb.plot.error_probability(bound, compare=path, ebn0=False, ax=Figure().subplots())
    assert ax.lines[1].get_xdata()[0] == ax.lines[0].get_xdata()[0] == bound.snr_db[0]
    assert ax.get_legend_handles_labels()[1] == ["RCUs bound", "code"]


def test_a_plot_warns_of_a_curve_under_its_converse():
    bound, lower = (one(HALF, ebn0_db=[0, 2]) for one in (sb.error_probability, sb.converse))
    curve = {"Eb/N0": [1, 9], "FER": [1e-3, 1e-9]}
    with pytest.warns(sb.InputWarning, match="beats the converse, .* at 1 of its 2 points"):
        sb.plot.error_probability(bound, converse=lower, compare=curve, ax=Figure().subplots())


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (([1, 2], [0.1, 0.01]), "compare is .* columns such as"),
        ({"SNR": [1], "FER": [0.1]}, "does not say which SNR"),
        ({"Eb/N0": [1, 2], "FER": [0.1]}, "differ in length"),
    ],
)
def test_a_plot_refuses_unclear_columns(curve, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sb.plot.error_probability(sb.error_probability(HALF, 0), compare=curve)
