"""A sweep's rows, wherever they are computed."""

import math
import multiprocessing
import os
import signal
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import syncbound as sb
from common import PAPER, UNFADED, awgn
from sweeping import ENDLESS, PATIENCE, interrupt, records
from syncbound._sweep import answers

GRID = {"sync": ["joint", "perfect"], "snr_db": [0, 2]}
QUICK = {"rtol": 0.2, "s": 0.6, "seed": 3}
SPAWN = multiprocessing.get_context("spawn")


@pytest.fixture(scope="module")
def rows():
    return sb.sweep(sb.error_probability, PAPER, GRID, **QUICK)


def test_rows_are_the_function_s_answers_in_the_grid_s_order(rows):
    asked = [(row["sync"], row["snr_db"]) for row in rows]
    assert asked == [("joint", 0), ("joint", 2), ("perfect", 0), ("perfect", 2)]
    for row in rows:
        direct = sb.error_probability(PAPER.replace(sync=row["sync"]), row["snr_db"], **QUICK)
        for name in ("value", "std_error", "s", "samples", "slip_share", "converged"):
            assert row[f"result_{name}"] == getattr(direct, name)
        assert (row["result_interval_low"], row["result_interval_high"]) == direct.interval
        assert (row["status"], row["message"], row["seed"], row["bits"]) == ("ok", "", 3, 30)
    assert pd.DataFrame(rows)["result_value"].dtype == float


def test_the_searches_give_their_functions_answers():
    options = {"target": 1e-3, "optimize_pilots": [3, 7]}
    [row] = sb.sweep(sb.required_snr, UNFADED, {}, **options)
    snr = sb.required_snr(UNFADED, **options)
    assert (row["result_snr_db"], row["result_std_error_db"]) == (snr.snr_db, snr.std_error_db)
    assert (row["pilots"], row["result_pilots"]) == (15, snr.link.pilots)
    [row] = sb.sweep(sb.max_bits, UNFADED, {"snr_db": np.array([-3])}, **options)
    assert row["result_bits"] == sb.max_bits(UNFADED, -3, **options).bits


@pytest.mark.parametrize("kind", ["one thread", "threads", "processes"])
def test_rows_do_not_depend_on_the_executor(rows, kind):
    if kind == "one thread":
        assert sb.sweep(sb.error_probability, PAPER, GRID, threads=1, **QUICK) == rows
        return
    with ThreadPoolExecutor(3) if kind == "threads" else ProcessPoolExecutor(2, SPAWN) as pool:
        assert sb.sweep(sb.error_probability, PAPER, GRID, executor=pool, **QUICK) == rows
        assert pool.submit(abs, -1).result() == 1


def test_each_bad_point_gets_its_own_reason_and_the_rest_go_on():
    grid = {"blocks": [5, "x", 7, None, 4], "snr_db": [math.nan, -5]}
    rows = sb.sweep(sb.error_probability, UNFADED, grid)
    assert [row["status"] for row in rows] == ["invalid"] * 9 + ["ok"]
    reasons = ["blocks (5)", "blocks is 'x'", "blocks (7)", "blocks is None"]
    for row, reason in zip(rows[1::2], reasons, strict=False):
        assert reason in row["message"]
        assert row["result_value"] is None
    assert "snr_db is nan" in rows[8]["message"]
    assert {tuple(row) for row in rows} == {tuple(rows[-1])}


def test_points_without_an_answer_say_why_and_do_not_warn():
    short = PAPER.replace(pilots=3, sync="per_block")
    [row] = sb.sweep(sb.required_snr, short, {"target": [1e-5]}, s=0.1)
    assert (row["status"], row["result_snr_db"]) == ("unreachable", math.inf)
    assert "error floor" in row["message"]
    [row] = sb.sweep(sb.max_bits, UNFADED, {"snr_db": [-30]}, target=1e-9)
    assert (row["status"], row["result_bits"]) == ("unreachable", 0)
    [row] = sb.sweep(sb.error_probability, PAPER, {"snr_db": [4]}, rtol=1e-4, max_samples=2000)
    assert (row["status"], row["result_converged"]) == ("not_converged", False)
    assert "max_samples" in row["message"]


def test_a_sweep_silences_only_its_own_warnings():
    def ask_meanwhile(done, total):
        with pytest.warns(sb.ConvergenceWarning, match="not even one bit"):
            sb.max_bits(UNFADED, -30, 1e-9)
        reports.append(done)

    reports = []
    grid = {"snr_db": [-30, -31, -32]}
    rows = sb.sweep("bits", UNFADED, grid, target=1e-9, threads=2, progress=ask_meanwhile)
    assert {row["status"] for row in rows} == {"unreachable"}
    assert reports == [0, 1, 2, 3]


def test_progress_counts_points_and_a_repeated_point_is_computed_once():
    calls = []
    grid = {"snr_db": [-5, -4, -5.0]}
    rows = sb.sweep("error", UNFADED, grid, progress=lambda *counts: calls.append(counts))
    assert calls == [(0, 2), (1, 2), (2, 2)]
    assert rows[0] == rows[2] != rows[1]
    assert rows[0] is not rows[2]


def test_the_bar_goes_to_standard_error(capsys):
    sb.sweep("error", UNFADED, {"snr_db": [-5, -4]}, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "points" in err


def test_an_interrupt_ends_the_points_that_are_running():
    with pytest.raises(KeyboardInterrupt):
        sb.sweep("error", PAPER, **ENDLESS, threads=2, progress=interrupt)
    assert not [one for one in threading.enumerate() if one.name.startswith("syncbound")]


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_an_interrupt_frees_the_workers_of_an_executor(kind):
    with ThreadPoolExecutor(1) if kind == "threads" else ProcessPoolExecutor(1, SPAWN) as pool:
        with pytest.raises(KeyboardInterrupt):
            sb.sweep("error", PAPER, **ENDLESS, executor=pool, progress=interrupt)
        assert pool.submit(abs, -1).result(PATIENCE) == 1


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_process_pool_that_loses_a_worker_can_end_the_others(tmp_path, monkeypatch, interrupted):
    """On Python 3.11, a pool that meets a cancelled future fails to, and hangs Python's exit."""
    cancelled = []
    monkeypatch.setattr(Future, "cancel", lambda future: cancelled.append(future))
    before = set(multiprocessing.active_children())
    workers = []

    def kill_one(done, total):
        if done == 5:
            workers.extend(set(multiprocessing.active_children()) - before)
            os.kill(workers[0].pid, signal.SIGKILL)
            interrupt(interrupted, total)

    options = {"snr_db": -5, "output": tmp_path / "results.csv", "progress": kill_one}
    with (
        ProcessPoolExecutor(2, SPAWN) as pool,
        pytest.raises(KeyboardInterrupt if interrupted else BrokenExecutor, match="to resume"),
    ):
        sb.sweep("error", UNFADED, {"seed": range(3000)}, executor=pool, **options)
    assert not cancelled
    assert [worker.is_alive() for worker in workers] == [False, False]
    assert len(records(options["output"])) >= 5


def test_a_point_that_runs_out_of_memory_is_a_failed_row(monkeypatch):
    def call(question, point, *run, real=answers._call):
        if point["snr_db"] == -4:
            raise MemoryError
        return real(question, point, *run)

    monkeypatch.setattr(answers, "_call", call)
    rows = sb.sweep("error", UNFADED, {"snr_db": [-4, -5]})
    assert [(row["status"], row["message"]) for row in rows] == [
        ("failed", "out of memory"),
        ("ok", ""),
    ]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"question": sb.converse}, TypeError, "question is 'converse'"),
        ({"link": {}}, TypeError, "link is"),
        ({"grid": [1]}, TypeError, "dict of lists"),
        ({"grid": {"block": [2]}}, ValueError, "did you mean 'blocks'"),
        ({"grid": {"sync": "joint"}}, TypeError, "a list of values"),
        ({"grid": {"blocks": []}}, ValueError, "1 to 1000000 values"),
        ({"grid": {"seed": range(10**15)}}, ValueError, "1 to 1000000 values"),
        ({"grid": {"seed": range(2000), "bits": range(2000)}}, ValueError, "4000000 points"),
        ({"grid": {"seed": range(10**5), "pilots": [np.ones(4096) / 3]}}, ValueError, "1 GiB"),
        ({"grid": {"snr_db": [1]}}, ValueError, "both swept and fixed"),
        ({"snr_db": np.arange(3)}, TypeError, "belongs in the grid"),
        ({"question": "bits"}, TypeError, "needs target"),
        ({"snr_db": [1, 2]}, TypeError, "belongs in the grid"),
        ({"rtoll": 0.1}, TypeError, "did you mean 'rtol'"),
        ({"blocks": 2}, TypeError, "field of the link"),
        ({"rtol": -1}, ValueError, "rtol is -1"),
        ({"s": 0}, ValueError, "s is 0"),
        ({"executor": 4}, TypeError, "executor is 4"),
        ({"threads": 0}, ValueError, "threads is 0"),
        ({"progress": "yes"}, TypeError, "progress is"),
        ({"output": 1}, TypeError, "output is 1"),
    ],
)
def test_a_bad_study_is_refused_before_its_file_is_made(tmp_path, change, error, message):
    good = {"question": "error", "link": PAPER, "grid": {}, "snr_db": 0, "output": tmp_path / "r"}
    with pytest.raises(error, match=message):
        sb.sweep(**good | change)
    assert not list(tmp_path.iterdir())


def test_among_several_bounds_an_option_goes_to_those_that_take_it():
    link = UNFADED.replace(blocks=1)
    options = {"snr_db": -8, "optimize_pilots": [3, 7], "s": 0.7, "method": "exact"}
    rows = sb.sweep("error", link, {"bound": ["rcus", "converse"]}, **options)
    assert [row["status"] for row in rows] == ["ok", "ok"]
    assert rows[0]["result_value"] == sb.error_probability(link, **options).value
    assert rows[1]["result_value"] == sb.converse(link, -8).value
    for grid, fixed in (
        ({"bound": ["outage", "converse"]}, {}),
        ({"bits": [8]}, {"bound": "converse"}),
    ):
        with pytest.raises(ValueError, match=r"optimize_pilots is set.*use 'rcus' or 'rcu'"):
            sb.sweep("error", link, grid, snr_db=-8, optimize_pilots=True, **fixed)


def test_a_payload_that_cannot_be_carried_is_an_ok_row_with_its_reason():
    fits, full = sb.sweep("error", awgn(64, 16), {"bits": [16, 65]}, snr_db=0)
    assert (fits["status"], fits["message"], full["status"]) == ("ok", "", "ok")
    assert "cannot carry 65 bits" in full["message"]
