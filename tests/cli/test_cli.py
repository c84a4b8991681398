"""The command line: its input as people type it, its answers, and its exit statuses."""

import csv
import dataclasses
import math
import os
import re
import shlex
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import syncbound as sb
from common import PAPER, SAMPLES, UNFADED
from syncbound import _paper
from syncbound._api import progress

SCENARIO = shlex.quote(str(SAMPLES / "scenario.toml"))
FAST = "--sync perfect --rician-k inf"
PROGRAM = [sys.executable, "-m", "syncbound"]


def test_the_default_output_reads_as_an_answer(run):
    status, out, err = run("error --snr-db 8.45")
    assert (status, err) == (0, "")
    assert re.match(r"Error probability +\(1\.\d+ ± 0\.0\d+\)e-5 +\(95%", out)
    for part in ("Es/N0 8.45 dB", "Eb/N0 18.27 dB", "slips", "s = 0.", "288 symbols in 4 blocks"):
        assert part in out


def test_json_has_the_result_s_fields(as_json):
    found = as_json("error --snr-db 2 --rtol 0.2 --seed 5")
    expected = dataclasses.asdict(sb.error_probability(PAPER, 2, rtol=0.2, seed=5))
    assert found.pop("ebn0_db") == pytest.approx(2 + 10 * math.log10(288 / 30))
    assert found == expected | {"interval": list(expected["interval"])}


def test_each_field_of_the_papers_model_is_a_flag(as_json):
    found = as_json(
        "error --snr-db 0 --rtol 0.3 --blocklength 96.0 --blocks 2 --pilots -1,1,1 --bits 2e1 "
        "--SYNC Per-Block --upsampling=2 --max_delay 1.5 --no-data-interference --slip ERASE "
        "--timing-std .1 --constellation QPSK --antennas 2 --rician-k 1 --threads 1 --s 0.5"
    )
    values = [96, 2, [-1, 1, 1], 20, "per_block", 2, 1.5, False, "erase", 0.1, "qpsk", 2, 1]
    assert list(found["link"].values())[: len(values)] == values
    assert found["s"] == 0.5


@pytest.mark.parametrize(
    ("typed", "snr_db"),
    [
        ("-5", -5),
        ("-5e0", -5),
        ("−5dB", -5),
        ("-5 dB", -5),
        ("-8:-4:2", [-8, -6, -4]),
        ("-8,-6,-4", [-8, -6, -4]),
        ("-8 -6 --snr-db -4", [-8, -6, -4]),
    ],
)
def test_snrs_as_people_type_them(as_json, typed, snr_db):
    found = as_json(f"error {FAST} --snr-db {typed}")
    assert found["snr_db"] == snr_db
    assert found["value"] == pytest.approx(sb.error_probability(UNFADED, snr_db).value, abs=0)


def test_a_range_prints_a_line_for_each_value(run):
    status, out, _ = run(f"error {FAST} --snr-db -8:-6:1 --converse --optimize-pilots 3,7")
    header, *rows = out.split("\n\n")[0].splitlines()
    assert status == 0
    assert header.split()[-4:] == ["converse", "pilots", "s", "slips"]
    assert [row.split()[0] for row in rows] == ["-8", "-7", "-6"]


def test_the_converse_is_given_beside_the_exact_method(as_json, run):
    found = as_json(f"error {FAST} --snr-db -6 --method exact --converse")
    assert found["value"] == sb.error_probability(UNFADED, -6, method="exact").value
    assert found["converse"]["value"] == sb.converse(UNFADED, -6).value < found["value"]
    assert "\nConverse " in run(f"error {FAST} --snr-db -6 --converse")[1]


@pytest.mark.parametrize(
    ("flag", "read", "warning"),
    [
        ("--pilots 0x1ACFFC1D", "32 given pilots per block (±1)", ""),
        ("--pilots 0b0110", "4 given pilots per block (±1)", ""),
        ("--pilots 0110", "4 given pilots per block (±1)", ""),
        ("--pilots 1,0,1", "3 given pilots per block (±1)", ""),
        ("--pilots 11", "11 pilots per block,", ""),
        ("--pilots 1,i", "2 given pilots per block (complex)", ""),
        ("--pilots 5,13,21", "3 given pilots per block (real)", "counts to try"),
        ("--pilots 5,13,21:list", "3 given pilots per block (real)", ""),
        ("--pilots 5,13,21:bytes", "24 given pilots per block (±1)", ""),
        ("--pilots @rows.csv", "6 given pilots per block (real)", "name the layout 'rows'"),
        ("--pilots @rows.csv:rows", "3 given pilots per block (complex)", ""),
        ("--constellation 0,1,2,3", "4 given points (real)", ""),
        ("--constellation QAM-4", "QPSK", ""),
    ],
)
@pytest.mark.filterwarnings("always::syncbound.InputWarning")
def test_the_answer_says_what_was_read(run, tmp_path, flag, read, warning):
    (tmp_path / "rows.csv").write_text("1,0,-1\n0,1,0\n")
    status, out, err = run(f"error {FAST} --snr-db -6 {flag}")
    assert (status, read in out) == (0, True)
    assert warning in err
    assert len(err.splitlines()) == err.count("syncbound: warning: ") == bool(warning)


def test_pilots_and_constellation_from_files(as_json):
    files = [shlex.quote(f"@{SAMPLES / name}.txt") for name in ("pilots", "constellation")]
    link = as_json(f"error {FAST} --snr-db -6 --pilots {files[0]} --constellation {files[1]}")[
        "link"
    ]
    assert link["pilots"] == [1, 1, 1, -1, -1, 1, -1]
    assert link["constellation"] == [[0.5, 0.5], [-0.5, 0.5], [-1.5, -0.5], [0.5, -1.5]]
    assert link["rician_k"] == "inf"


def test_the_commands_snr_and_bits_give_their_functions_answers(as_json, run):
    snr_db = sb.required_snr(UNFADED, 1e-5).snr_db
    assert as_json(f"snr {FAST} --target 1e-5")["snr_db"] == snr_db
    assert f"{snr_db:.3f} ± " in run(f"snr {FAST} --target 1e-5")[1]
    bits = sb.max_bits(UNFADED, [-4, -2], 1e-5).bits.tolist()
    assert as_json(f"bits {FAST} --snr-db -4 -2 --target 1e-5")["bits"] == bits
    assert f"{bits[0]} bits for 1e-05" in run(f"bits {FAST} --snr-db -4 --target 1e-5")[1]


def test_optimised_pilots_need_no_room_for_the_default_count(as_json):
    found = as_json(f"snr {FAST} --target 1e-3 --blocks 24 --optimize-pilots 2:4")
    assert found["link"]["pilots"] == 2


@pytest.mark.parametrize(
    ("line", "shown", "warned"),
    [
        ("snr --target 1e-5 --pilots 3 --sync per-block --s 0.1", "unreachable", "error floor"),
        (f"bits {FAST} --snr-db -30 --target 1e-9", "0 bits", "not even one bit"),
        (f"bits {FAST} --snr-db -30 0 --target 1e-9", "UNREACHABLE", "not even one bit"),
        ("error --snr-db 4 --rtol 1e-4 --max-samples 2000", "NOT CONVERGED", "max_samples"),
    ],
)
def test_no_answer_is_status_1_with_a_warning(run, as_json, line, shown, warned):
    status, out, err = run(line)
    assert status == 1
    assert shown in out
    assert re.fullmatch(f"syncbound: warning: .*{warned}.*\n", err)
    assert as_json(line, status=1)["converged"] in (False, [False, True])


@pytest.mark.parametrize(
    ("more", "reasons"), [("", 1), ("21", 1), ("--converse", 2), ("21 --converse", 2)]
)
def test_a_payload_that_cannot_be_carried_has_its_reason_in_the_answer(run, as_json, more, reasons):
    line = f"error {FAST} --bits 300 --snr-db 20 {more}"
    status, out, err = run(line)
    assert (status, err) == (0, "")
    assert out.count("cannot carry 300 bits") == reasons
    assert "cannot carry 300 bits" in str(as_json(line)["warning"])


def test_a_bound_and_its_converse_share_one_bar(run, monkeypatch):
    shown = []
    monkeypatch.setattr(progress._Bar, "__call__", lambda _, done, of: shown.append(done / of))
    assert run(f"error {FAST} --snr-db -8:-5:1 --converse --progress")[0] == 0
    assert shown == sorted(shown)
    assert sum(part == 1 for part in shown) == 1
    assert 0.5 in shown


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("eror", "did you mean 'error'"),
        ("--json", "COMMAND"),
        ("error", "--snr-db is required"),
        ("bits --snr-db 1", "--target is required"),
        ("error --snr 3", "did you mean '--snr-db'"),
        ("error --snr-db 3 --doppler-rate 2", r"is not a flag of error \(see"),
        ("error --snr-db 3 --max-frequency-wander 2", r"is not a flag of error \(see"),
        ("error --snr-db 3 --frequency-offset 2", "did you mean '--max-frequency-offset'"),
        ("error --snr-db 3 --compare-pilots counted", "needs --compare"),
        ("error --snr-db 3 --antenas 2", "did you mean '--antennas'"),
        ("snr --target 0.1 extra", "'extra' belongs to no flag"),
        ("error --snr-db", "--snr-db"),
        ("error --snr-db ''", "must be a number"),
        ("error --snr-db nan", "snr_db is 'nan'"),
        ("error --snr-db 0 1e9", "snr_db is"),
        ("error --snr-db 8,45", "decimal point"),
        ("error --snr-db 0:2:10", "did you mean 0:10:2"),
        ("error --snr-db 1 --blocks 5", "multiple of blocks"),
        ("error --snr-db 1 --blocks 2,4", "one number.*syncbound sweep"),
        ("error --snr-db 1 --bits 20:40:10", "syncbound sweep"),
        ("error --snr-db 1 --rician-k 6dBm", "rician_k is '6dbm', but must be a number"),
        ("error --snr-db 1 --blocks 2.5", "blocks is 2.5"),
        ("error --snr-db 1 --antennas 1e99", "antennas is"),
        ("error --snr-db 1 --sync jiont", "'joint'"),
        ("error --snr-db 1 --pilots 0x1G", "pilots is '0x1g', but must be 0x and hex digits"),
        ("error --snr-db 1 --pilots barker", "a count, symbols such as 1,1,-1, a sync word"),
        ("error --snr-db 1 --pilots 12345678", "pilots is 12345678.*starts with 0x"),
        ("error --snr-db 1 --pilots chu.mat", "write @chu.mat"),
        ("error --snr-db 1 --pilots @missing", "missing: No such file"),
        ("error --snr-db 1 --pilots @.", "directory"),
        ("error --snr-db 1 --converse --constellation 16qam", "(?i)qpsk"),
        ("error --snr-db 1 --plot curve.doc", r"\.png"),
        ("snr --target 2", "target is 2"),
        ("snr --target 10^-5", "1e-5"),
        ("sweep missing.toml", "No such file"),
        (f"sweep {SCENARIO} --output r.xlsx", "a CSV file, such as 'r.csv'"),
        (f"sweep {SCENARIO} --output .", "regular file"),
        (f"sweep {SCENARIO} --output no/folder.csv", "No such file"),
        (f"sweep {SCENARIO} --output r.csv --plot no/folder.png", "folder"),
        (f"sweep {SCENARIO} --output r.csv --plot-x block", "did you mean 'blocks'"),
        ("figure 7 9", "no figure '9'"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert err.startswith("syncbound: error: ")
    assert err.count("\n") == 1
    assert re.search(message, err)
    assert not os.listdir()


@pytest.mark.parametrize("command", ["", "error", "snr", "bits", "sweep", "figure"])
def test_help_has_an_example(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert f"example:\n  syncbound {command}" in out


def test_version(run):
    assert run("--version") == (0, f"syncbound {sb.__version__}\n", "")


def test_a_sweep_without_a_file_prints_its_csv(run):
    status, out, err = run(f"sweep {SCENARIO}")
    assert status == 1
    assert [row["status"] for row in csv.DictReader(out.splitlines())] == ["ok"] * 3 + [
        "invalid"
    ] * 3
    assert "3 of 6 invalid" in err


def test_plots_are_written(run):
    assert (
        run(f"sweep {SCENARIO} --output r.csv --plot")[1] == "r.csv: 6 points (3 ok, 3 invalid)\n"
    )
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    assert run(f"error {FAST} --snr-db -8:-6:1 --converse --plot curve.svg")[0] == 0
    assert "converse" in Path("curve.svg").read_text()


def test_figure_makes_each_name_once_and_lists_the_files(run, monkeypatch):
    made = []

    def make(name, output, **options):
        made.append((name, options))
        return [output / name]

    monkeypatch.setattr(_paper, "make", make)
    status, out, _ = run("figure Fig.7 all antennas --output pictures --quick --seed 2")
    names = ["7", "3", "4", "5", "6", "8", "table2", "antennas"]
    assert (status, out.split()) == (0, [f"pictures/{name}" for name in names])
    assert made == [(name, {"quick": True, "seed": 2, "progress": None}) for name in names]


def test_a_figure_that_did_not_converge_is_status_1(run, monkeypatch):
    def make(name, output, **options):
        warnings.warn("2 points did not converge", sb.ConvergenceWarning, stacklevel=1)
        return [output / name]

    monkeypatch.setattr(_paper, "make", make)
    assert run("figure 7") == (1, "7\n", "syncbound: warning: 2 points did not converge\n")


def test_help_imports_nothing_heavy():
    code = "import sys; from syncbound._cli import main; main(['--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"matplotlib", "tqdm", "distributed", "pandas", "tomllib", "concurrent.futures"}
    assert "syncbound._cli.parser" in loaded.stdout.split()
    assert not heavy & set(loaded.stdout.split())


def test_an_ascii_terminal_gets_plus_minus_spelled_out():
    command = [*PROGRAM, "snr", "--target", "0.1", *FAST.split()]
    ended = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert b" +/- " in ended.stdout


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROGRAM, "error", "--snr-db", "-5", *FAST.split()]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


def test_ctrl_c_is_one_line_and_status_130():
    command = [*PROGRAM, "error", "--snr-db", "0", "--samples", "1e12", "--threads", "1"]
    with subprocess.Popen([*command, "--progress"], stderr=subprocess.PIPE) as process:
        try:
            process.stderr.read(200)  # A few bars, so the work is under way.
            process.send_signal(signal.SIGINT)
            error = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert error.endswith(b"syncbound: interrupted\n")
    assert b"Traceback" not in error


def test_ctrl_c_while_numpy_is_imported():
    code = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, details: (
    event == "import" and details[0] == "numpy" and signal.raise_signal(signal.SIGINT)
))
runpy.run_module("syncbound", run_name="__main__")
"""
    ended = subprocess.run([sys.executable, "-c", code, "--version"], capture_output=True)
    assert (ended.returncode, ended.stderr) == (130, b"syncbound: interrupted\n")
