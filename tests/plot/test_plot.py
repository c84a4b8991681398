"""The plots show the numbers that they are given, and the uncertainty of each."""

import csv
import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import syncbound as sb
from common import PAPER
from syncbound import plot

LINK = sb.Link(blocklength=96, blocks=2, pilots=15, bits=8, max_delay=2)
HALF = sb.Link.awgn(blocklength=128, bits=64)


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()  # Matplotlib finds some faults only here.


@pytest.fixture(scope="module")
def estimate():
    return sb.error_probability(LINK, [6, 0, 3], rtol=0.1)


@pytest.fixture(scope="module")
def needed():
    return [sb.required_snr(LINK.replace(bits=bits), 1e-2, atol_db=0.2) for bits in (4, 8, 16)]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def bars(ax, index=0):
    """The x, lower end and upper end of each bar of a curve."""
    return np.array([[a[0], a[1], b[1]] for a, b in ax.collections[index].get_segments()])


def marked(ax, marker):
    return [line for line in ax.lines if line.get_marker() == marker]


def test_the_module_needs_no_import_of_its_own(run_python):
    assert run_python("-c", "import syncbound as sb; print(sb.plot.sweep.__name__)") == "sweep\n"


def test_error_probability_is_drawn_in_order_of_snr_with_its_intervals(ax, estimate):
    assert plot.error_probability(estimate, ax=ax, label="joint") is ax
    order = [1, 2, 0]
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), [0, 3, 6])
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), estimate.value[order])
    np.testing.assert_array_equal(bars(ax)[:, 1:], np.transpose(estimate.interval)[order])
    assert ax.get_yscale() == "log"
    assert "(dB)" in ax.get_xlabel()
    assert legend(ax) == ["joint"]


def test_without_axes_each_call_makes_a_figure(estimate):
    pyplot.switch_backend("agg")
    first, second = plot.error_probability(estimate), plot.error_probability(estimate)
    assert first.figure is not second.figure
    assert first.get_legend() is None
    pyplot.close("all")


def test_one_snr_gives_one_point(ax):
    one = sb.error_probability(LINK, 3, rtol=0.1)
    plot.error_probability(one, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[3, one.value]]


def test_the_converse_has_its_own_snrs_and_bars_in_the_colour_of_its_bound(ax, estimate):
    converse = sb.converse(LINK.replace(rician_k=math.inf), [-12, -10])
    plot.error_probability(estimate, ax=ax, converse=converse)
    bound, lower = ax.lines
    np.testing.assert_array_equal(lower.get_xydata().T, [[-12, -10], converse.value])
    np.testing.assert_array_equal(bars(ax, 1)[:, 1:].T, converse.interval)
    assert lower.get_color() == bound.get_color()
    assert lower.get_linestyle() != bound.get_linestyle()
    assert legend(ax) == ["RCUs bound", "converse"]


def test_an_unseen_failure_is_an_upper_limit_and_an_unconverged_point_is_hollow(ax, estimate):
    doubtful = dataclasses.replace(
        estimate,
        value=np.array([0, 0.1, 0.01]),
        interval=(np.array([0, 0.09, 0]), np.array([1e-6, 0.11, 0.03])),
        converged=np.array([False, True, False]),
    )
    plot.error_probability(doubtful, ax=ax)
    curve, hollow, limit = ax.lines
    assert np.isnan(curve.get_ydata()[-1])
    assert (limit.get_marker(), limit.get_xydata().tolist()) == ("v", [[6, 1e-6]])
    assert (hollow.get_markerfacecolor(), hollow.get_xydata().tolist()) == ("white", [[3, 0.01]])
    assert 0 < ax.get_ylim()[0] < 1e-6


def test_curves_stay_apart_in_grey(ax, estimate):
    for _ in range(12):
        plot.error_probability(estimate, ax=ax)
    linear = [((np.array(to_rgb(line.get_color())) + 0.055) / 1.055) ** 2.4 for line in ax.lines]
    lightness = 116 * np.cbrt(np.array(linear[:5]) @ [0.2126, 0.7152, 0.0722]) - 16
    assert np.diff(np.sort(lightness)).min() > 10
    assert len({(line.get_marker(), line.get_linestyle()) for line in ax.lines}) == 12


def test_a_style_overrides_the_default_under_either_of_its_names(ax, estimate):
    plot.error_probability(estimate, ax=ax, c="red", ls="--", linewidth=3)
    line = ax.lines[0]
    assert (line.get_color(), line.get_linestyle(), line.get_linewidth()) == ("red", "--", 3)


def test_required_snr_has_bars_and_finds_the_name_of_its_parameter(ax, needed):
    plot.required_snr(np.array([4, 8, 16]), iter(needed), ax=ax)
    assert list(ax.lines[0].get_ydata()) == [one.snr_db for one in needed]
    widths = bars(ax)[:, 2] - bars(ax)[:, 1]
    np.testing.assert_allclose(widths, [2 * 1.96 * one.std_error_db for one in needed])
    assert ax.get_xlabel() == "Payload (bits)"
    assert "(dB)" in ax.get_ylabel()


def test_names_and_infinity_become_ticks_that_curves_share(ax, needed):
    plot.required_snr([0, 10, math.inf], needed, ax=ax, xlabel="K")
    plot.required_snr([math.inf], needed[:1], ax=ax)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["0", "10", "inf"]
    assert list(ax.lines[1].get_xdata()) == [2]
    assert ax.get_xlabel() == "K"


def test_an_unreachable_target_is_marked_at_the_top_edge(ax, needed):
    floor = dataclasses.replace(needed[0], snr_db=math.inf, std_error_db=math.inf, converged=False)
    plot.required_snr([1, 2, 30], [*needed[:2], floor], ax=ax)
    (triangle,) = marked(ax, "^")
    ax.figure.draw_without_rendering()
    x, y = (triangle.get_transform() - ax.transAxes).transform(triangle.get_xydata())[0]
    assert 0.9 < x < 1
    assert y == pytest.approx(1)
    assert ax.get_ylim()[0] > needed[0].snr_db - 1


@pytest.mark.parametrize("quantity", ["delay", "gain"])
def test_estimation_error_is_drawn_beside_its_bound(ax, quantity):
    error = sb.estimation_error(LINK, [0, 10], samples=500)
    plot.estimation_error(error, quantity=quantity, ax=ax)
    mse, crb = (line.get_ydata() for line in ax.lines)
    np.testing.assert_array_equal(mse, getattr(error, f"{quantity}_mse"))
    np.testing.assert_array_equal(crb, getattr(error, f"{quantity}_crb"))
    assert len(bars(ax)) == 2
    assert legend(ax) == ["estimator", "CRB"]


def test_the_legend_says_when_the_bound_is_infinite(ax):
    error = sb.estimation_error(LINK.replace(sync="per_block"), [0, 10], samples=500)
    plot.estimation_error(error, ax=ax, label="per block")
    assert legend(ax) == ["per block", "per block, CRB: infinite"]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "rows.csv"
    grid = {"sync": ["joint", "perfect"], "bits": [4], "snr_db": [4, 0, 2]}
    return sb.sweep(sb.error_probability, LINK, grid, output=path, rtol=0.1), path


@pytest.mark.parametrize("source", ["list", "csv", "pandas"])
def test_a_sweep_has_a_curve_for_each_other_parameter(ax, swept, source):
    rows, path = swept
    given = {
        "list": rows,
        "csv": csv.DictReader(path.read_text().splitlines()),
        "pandas": pd.read_csv(path),
    }
    plot.sweep(given[source], ax=ax)
    assert sorted(legend(ax)) == ["sync=joint", "sync=perfect"]
    for line in ax.lines:
        own = [row for row in rows if line.get_label() == f"sync={row['sync']}"]
        expected = sorted([row["snr_db"], row["result_value"]] for row in own)
        np.testing.assert_allclose(line.get_xydata(), expected)
    assert ax.get_yscale() == "log"


def test_a_sweep_can_run_along_names(ax, swept):
    plot.sweep(swept[0], "sync", ax=ax)
    assert legend(ax) == ["snr_db=4", "snr_db=0", "snr_db=2"]
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["joint", "perfect"]


def test_a_sweep_of_required_snrs_leaves_a_gap_for_a_link_that_cannot_exist(ax):
    grid = {"blocks": [2, 3, 5]}
    rows = sb.sweep(sb.required_snr, LINK, grid, target=1e-2, atol_db=0.2)
    plot.sweep(rows, ax=ax)
    expected = [[2, rows[0]["result_snr_db"]], [3, rows[1]["result_snr_db"]], [5, np.nan]]
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), expected)
    assert ax.get_ylabel().startswith("Required")


def test_a_file_can_have_a_target_that_every_snr_meets(ax):
    row = {"bits": "1", "result_snr_db": "'-inf", "result_std_error_db": "0.0", "status": "ok"}
    plot.sweep([row], "bits", ax=ax)
    assert ax.lines[-1].get_marker() == "v"


def test_a_sweep_of_payloads_shows_bits(ax):
    rows = sb.sweep(sb.max_bits, LINK, {"target": [1e-2, 1e-1]}, snr_db=10, rtol=0.1)
    plot.sweep(rows, ax=ax)
    assert list(ax.lines[0].get_ydata()) == [row["result_bits"] for row in rows]
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "Largest payload (bits)")


def test_bad_input_is_named_before_a_figure_is_opened(estimate, needed, swept):
    known = sb.estimation_error(LINK.replace(sync="known_delay"), [0, 10])
    calls = {
        "estimate is .* a result of syncbound.error_p": lambda: plot.error_probability(needed[0]),
        "converse is True": lambda: plot.error_probability(estimate, converse=True),
        "ax is 'left'": lambda: plot.error_probability(estimate, ax="left"),
        "values has 2 entries and results has 3": lambda: plot.required_snr([1, 2], needed),
        "values is 'bits'": lambda: plot.required_snr("bits", needed),
        "an entry of results is 3": lambda: plot.required_snr([1], [3]),
        "quantity is 'phase'.*'delay', 'gain'": lambda: plot.estimation_error(
            known, quantity="phase"
        ),
        "one that estimates the delay": lambda: plot.estimation_error(known),
        "rows is empty": lambda: plot.sweep([]),
        "rows has no answer": lambda: plot.sweep([{"blocks": 2}]),
        "an entry of rows is 1": lambda: plot.sweep([1]),
        "x is 'snr'.*'snr_db'": lambda: plot.sweep(swept[0], "snr"),
        "nothing was swept": lambda: plot.sweep(swept[0][:1]),
    }
    for message, call in calls.items():
        with pytest.raises((TypeError, ValueError), match=message):
            call()
    assert not pyplot.get_fignums()


def test_the_error_of_the_cfo_estimate_is_drawn():
    error = sb.estimation_error(PAPER.replace(max_frequency_offset=0.01), [0, 10], samples=100)
    ax = plot.estimation_error(error, quantity="frequency", ax=Figure().subplots())
    assert ax.lines[0].get_ydata().tolist() == error.frequency_mse.tolist()


def test_two_swept_fields_get_colours_and_dashes_and_error_floors_do_not_overlap():
    found = {"result_snr_db": np.inf, "result_std_error_db": np.inf, "status": "unreachable"}
    rows = [
        {"bits": bits, "estimate_frequency": flag, "pilot_positions": layout, **found}
        for bits in (1, 2)
        for flag in (True, False)
        for layout in ("ends", "spread", "midamble")
    ]
    ax = plot.sweep(rows, ax=Figure().subplots())
    curves = ax.get_legend_handles_labels()[0]
    assert [line.get_linestyle() for line in curves] == ["-"] * 3 + ["--"] * 3
    assert [line.get_color() for line in curves[:3]] == [line.get_color() for line in curves[3:]]
    assert len({line.get_ydata()[0] for line in ax.lines if line.get_marker() == "^"}) == 6


@pytest.mark.parametrize(
    ("grid", "options", "label", "curves"),
    [
        ({"ebn0_db": [1, 2], "bits": [32, 64]}, {}, "$E_b/N_0$ (dB)", ["bits=32", "bits=64"]),
        ({"snr_db": [-1, 0], "bits": [32, 64]}, {}, "$E_s/N_0$ (dB)", ["bits=32", "bits=64"]),
        ({"ebn0_db": [1, 2]}, {}, "$E_b/N_0$ (dB)", []),
        ({"snr_db": [1, 2]}, {}, "$E_s/N_0$ (dB)", []),
        ({"bits": [32, 64]}, {"ebn0_db": 2}, "Payload (bits)", []),
        ({"blocklength": [64, 128]}, {"ebn0_db": 2, "code_rate": 0.5}, "Blocklength (symbols)", []),
    ],
)
def test_a_sweep_is_drawn_against_what_was_asked(grid, options, label, curves):
    ax = plot.sweep(sb.sweep("error", HALF, grid, **options), ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_legend_handles_labels()[1]) == (label, curves)


def test_plots_show_ebn0_when_asked():
    curve, found = sb.error_probability(HALF, ebn0_db=[1, 2]), sb.required_snr(HALF, 0.01)
    ax = plot.error_probability(curve, ebn0=True, ax=Figure().subplots())
    assert (list(ax.lines[0].get_xdata()), ax.get_xlabel()) == ([1, 2], "$E_b/N_0$ (dB)")
    rows = sb.sweep("snr", HALF, {"target": [0.01]})
    for ax in (
        plot.required_snr([1], [found], ebn0=True, ax=Figure().subplots()),
        plot.sweep(rows, "bits", ebn0=True, ax=Figure().subplots()),
    ):
        assert ax.lines[0].get_ydata() == pytest.approx([found.ebn0_db])
        assert ax.get_ylabel() == "Required $E_b/N_0$ (dB)"


def test_a_plot_names_each_bound():
    results = [sb.error_probability(HALF, [-1, 0], bound=bound) for bound in ("rcus", "converse")]

    def legend(drawn, **options):
        ax = plot.error_probability(drawn, ax=Figure().subplots(), **options)
        return ax.get_legend_handles_labels()[1]

    assert legend(results) == ["RCUs bound", "converse"]
    assert legend(results, label="mine") == ["mine, RCUs bound", "mine, converse"]
    assert (legend(results[0]), legend(results[1])) == ([], ["converse"])
