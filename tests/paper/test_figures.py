"""The paper's figures, in their quick form."""

import dataclasses
import functools
import importlib
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import image

import reference_values
import syncbound as sb
from common import slow
from syncbound import _paper
from syncbound._api.questions import QUESTIONS
from syncbound._paper import _antennas, _solver
from syncbound._schema.fields import LINK_DEFAULTS

DOCS = Path(__file__).parents[2] / "docs"
PAPER = "slip == 'erase' and not data_interference"
# These take over 5 CPU-seconds each, even in their quick form.
SLOW = ("3", "5", "table2", "antennas")
each_figure = pytest.mark.parametrize("name", [slow(n) if n in SLOW else n for n in _paper.NAMES])

# For each mode, the blocks at which the figure's best pilots are those of the reference values.
COMPARABLE = {"perfect": (2, 4, 8), "known_delay": (2, 4), "joint": (2, 4, 8), "per_block": (2, 8)}
REQUIRED_SNRS = {
    (receiver["sync"], blocks, pilots): snr_db
    for (blocks, pilots), snrs in reference_values.REQUIRED_SNR.items()
    for receiver, snr_db in zip(reference_values.RECEIVERS, snrs, strict=True)
    if blocks in COMPARABLE[receiver["sync"]] and receiver.get("slip") != "decode"
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Makes a figure on first use. It gives the files, the progress reports and the searches."""
    output = tmp_path_factory.mktemp("figures") / "new" / "folder"

    @functools.cache
    def make(name):
        def search(link, **options):
            searches.append(options)
            return sb.required_snr(link, **options)

        def report(*counts):
            reports.append(counts)

        if name == "table2":  # It reuses the searches of Fig. 7, as in "syncbound figure all".
            make("7")
        reports, searches = [], []
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(QUESTIONS, "snr", dataclasses.replace(QUESTIONS["snr"], function=search))
            files = _paper.make(name, output, quick=True, seed=1, progress=report)
        return {"files": files, "reports": reports, "searches": searches}

    return make


@pytest.fixture(scope="module")
def tables(made):
    return functools.cache(lambda name: pd.read_csv(made(name)["files"][1]))


def answers(table):
    """A table's values and their standard errors, as two columns, keyed by each row's settings."""
    value, error = next(
        pair
        for pair in (
            ("result_snr_db", "result_std_error_db"),
            ("result_value", "result_std_error"),
            ("result_gain_mse", "result_gain_mse_std_error"),
        )
        if pair[0] in table
    )
    asked = [k for k in table if not k.startswith(("result_", "status", "message"))]
    keys = [tuple(map(str, row)) for row in table[asked].to_numpy()]
    return dict(zip(keys, table[[value, error]].to_numpy(), strict=True))


@each_figure
def test_a_figure_is_a_picture_and_a_table(made, tables, name):
    picture, table = made(name)["files"]
    assert (picture.suffix, table.suffix, picture.stem) == (".png", ".csv", table.stem)
    assert image.imread(picture).std() > 0.05
    assert set(tables(name)["status"]) == {"ok"}
    assert not tables(name).filter(like="result_").isna().any(axis=None)
    count = made(name)["reports"][-1][1]
    assert made(name)["reports"] == [(done + 1, count) for done in range(count)]


@each_figure
def test_the_docs_show_what_is_computed_today(made, tables, name):
    picture, table = (DOCS / "figures" / file.name for file in made(name)["files"])
    assert picture.is_file()
    stored = pd.read_csv(table)
    # The stored table may lack a field that is at its default, and a result that is 0.
    for field in set(tables(name).columns) - set(stored.columns):
        default = LINK_DEFAULTS.get(field, 0)
        assert (
            tables(name)[field].isna() if default is None else tables(name)[field] == default
        ).all()
    shown, computed = answers(stored), answers(tables(name)[stored.columns])
    assert computed.keys() <= shown.keys(), "the quick form must ask the full one's questions"
    for key in computed:
        (old, old_error), (new, new_error) = shown[key], computed[key]
        # Two seeds may choose different pilots where they nearly tie, and a different s.
        assert abs(new - old) <= 5 * math.hypot(old_error, new_error) + 0.02 * abs(old), key


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("figure3", ["delay_mse", "gain_mse", "delay_crb", "gain_crb"]),
        ("figure4", ["value"]),
        ("figure5", ["delay_mse", "slip_probability"]),
        ("figure6", ["snr_db"]),
        ("figure7", ["snr_db"]),
        ("figure8", ["value"]),
    ],
)
def test_every_number_of_a_full_table_is_in_its_picture(name, columns):
    table = pd.read_csv(DOCS / "figures" / f"{name}.csv")
    figure = importlib.import_module(f"syncbound._paper._{name}").draw(table.to_dict("records"))
    drawn = {y for ax in figure.axes for line in ax.lines for y in line.get_ydata()}
    numbers = table[[f"result_{column}" for column in columns]].to_numpy()
    assert set(numbers[np.isfinite(numbers) & (numbers != 0)]) <= drawn


def test_the_cost_of_synchronization_is_the_snr_above_that_for_a_known_delay():
    table = pd.read_csv(DOCS / "figures" / "antennas.csv")
    costs = _antennas.draw(table.to_dict("records")).axes[1]
    drawn = {line.get_label(): line.get_ydata() for line in costs.lines}
    snrs = table.query("bits == 30").pivot(index="antennas", columns=["constellation", "sync"])
    qpsk, bpsk = (snrs["result_snr_db"][name] for name in ("qpsk", "bpsk"))
    np.testing.assert_allclose(drawn["joint"], qpsk["joint"] - qpsk["known_delay"])
    np.testing.assert_allclose(drawn["per block, BPSK"], bpsk["per_block"] - bpsk["known_delay"])


@pytest.mark.slow
def test_the_estimators_reach_their_bounds_unless_one_faded_block_must_do(tables):
    strong = tables("3").query("snr_db == 30").set_index(["sync", "rician_k"])
    assert strong.loc[("per_block", 0), "result_delay_crb"] == math.inf
    for _, row in strong.drop(("per_block", 0)).iterrows():
        for quantity in ("result_delay", "result_gain"):
            excess = row[f"{quantity}_mse"] - row[f"{quantity}_crb"]
            # At 30 dB the likelihood's corners still add up to 6.5% to a delay's error.
            corners = 0.065 * row[f"{quantity}_crb"] * (quantity == "result_delay")
            noise = 4 * row[f"{quantity}_mse_std_error"]
            assert -noise < excess < corners + noise


def test_a_timing_error_hurts_more_when_the_blocks_share_it(tables):
    values = tables("4").pivot(index="timing_std", columns=["sync", "snr_db"])["result_value"]
    assert (values.diff().dropna() > 0).all(axis=None)
    assert (values.loc[0.12, "joint"] > 10 * values.loc[0.12, "per_block"]).all()


@pytest.mark.slow
def test_data_make_single_blocks_slip_at_high_snr(tables):
    strong = tables("5").query("snr_db == 30 and sync == 'per_block'")
    without, with_data = strong.sort_values("data_interference")["result_slip_probability"]
    assert with_data > 5 * without


@pytest.mark.slow
def test_rare_slips_set_the_joint_delays_error_in_the_quick_form_too(tables):
    (row,) = (
        tables("5").query("snr_db == 10 and sync == 'joint' and data_interference").itertuples()
    )
    assert row.result_delay_mse == pytest.approx(0.028, rel=0.6)  # Without slips it is 2e-4.


def test_upsampling_lowers_the_required_snr(tables):
    snrs = tables("6").pivot(index=["sync", "data_interference"], columns="upsampling")
    assert (snrs["result_snr_db"][1] > snrs["result_snr_db"][5] + 1).all()


def test_figure_7_meets_the_reference_values_by_both_methods(tables):
    rows = tables("7").query(PAPER).set_index(["method", "sync", "blocks", "result_pilots"])
    for method in ("saddlepoint", "monte_carlo"):
        for key, expected in REQUIRED_SNRS.items():
            row = rows.loc[(method, *key)]
            assert abs(row["result_snr_db"] - expected) < 0.1 + 4 * row["result_std_error_db"], key


@pytest.mark.parametrize("name", ["7", "8"])
def test_a_real_receiver_stands_beside_the_papers(tables, name):
    kinds = tables(name).query("sync in ('joint', 'per_block') and method == 'saddlepoint'")
    sizes = kinds.groupby(["sync", "slip", "data_interference"]).size()
    assert {key[1:] for key in sizes.index} == {("erase", False), ("decode", True)}
    assert list(sizes) == [sizes.iloc[0]] * 4


@pytest.mark.slow
def test_table_2_repeats_no_search_of_figure_7(made, tables):
    assert {search["optimize_pilots"] for search in made("table2")["searches"]} == {True}
    table = answers(tables("table2").query("pilots == 'm-sequences'"))
    figure = answers(tables("7"))
    assert all((figure[key] == answer).all() for key, answer in table.items())
    assert len(table) == len(made("table2")["searches"]) > 0


@pytest.mark.slow
def test_antennas_lower_the_snr_and_synchronization_raises_it(tables):
    assert set(tables("antennas")["constellation"]) == {"qpsk"}
    snrs = tables("antennas").pivot(index="antennas", columns="sync")["result_snr_db"]
    ordered = snrs[["known_delay", "joint", "per_block"]].to_numpy()
    assert list(snrs.index) == [1, 2, 4]
    assert (np.diff(ordered, axis=0) < -3).all()
    assert (np.diff(ordered, axis=1) > 0).all()
    np.testing.assert_allclose(snrs["joint"] - snrs["known_delay"], 0.65, atol=0.2)


@pytest.mark.parametrize("question", ["error_probability", "estimation_error"])
def test_only_the_seed_changes_a_point(question):
    def point(seed, threads):
        solver = _solver.Solver("", quick=True, seed=seed, threads=threads, progress=False)
        return getattr(solver, question)(link, 0)

    link = sb.Link(blocklength=64, blocks=1, pilots=7, bits=8, upsampling=1, max_delay=2)
    assert point(0, 1) == point(0, 2) != point(1, 2)


def test_a_point_that_does_not_converge_is_saved_and_warned_of(tmp_path, monkeypatch):
    def starved(link, **options):
        return sb.error_probability(link, **options | {"rtol": 1e-6, "max_samples": 200})

    monkeypatch.setitem(
        QUESTIONS, "error", dataclasses.replace(QUESTIONS["error"], function=starved)
    )
    with pytest.warns(sb.ConvergenceWarning, match="16 of the 16 points of figure4") as caught:
        _, table = _paper.make("4", tmp_path, quick=True, seed=2)  # Not a cached seed.
    assert len(caught) == 1
    rows = pd.read_csv(table)
    assert set(rows["status"]) == {"not_converged"}
    assert rows["message"].notna().all()


def test_bad_input_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.delattr(_solver.Solver, "grid")
    (tmp_path / "notes").write_text("kept")
    (tmp_path / "figure7.png").mkdir()
    with pytest.raises(ValueError, match=r"figure is '9'.*'table2'"):
        _paper.make("9", tmp_path)
    with pytest.raises(ValueError, match="seed is -1"):
        _paper.make("7", tmp_path, seed=-1)
    with pytest.raises(ValueError, match="must be a folder"):
        _paper.make("7", tmp_path / "notes")
    with pytest.raises(ValueError, match=r"figure7\.png' cannot be written"):
        _paper.make("7", tmp_path)
    assert (tmp_path / "notes").read_text() == "kept"
