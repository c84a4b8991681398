"""The results file: its format, and resuming from whatever has happened to it."""

import csv
import io
import math
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pandas as pd
import pytest

import syncbound as sb
from common import PAPER, SAMPLES
from sweeping import GRID, GROWN, LINK, records, run, save
from syncbound._cli import main


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.csv"


def test_pandas_reads_the_rows_back(path):
    rows, _ = run(path)
    frame = pd.read_csv(path).sort_values(["blocks", "snr_db"])
    assert list(frame.columns) == ["format_version", "question", *rows[0], "key"]
    values = [row["result_value"] for row in rows[:3]]
    assert list(frame["result_value"][:3]) == pytest.approx(values, rel=1e-9, abs=0)
    assert list(frame["status"]) == [row["status"] for row in rows]
    assert frame["result_value"][3:].isna().all()
    assert set(frame["pilots"]) == {"[-1+0i 0+1i 1+0i]"}
    assert set(frame["rician_k"]) == {math.inf}
    assert set(frame["format_version"]) == {1}


def test_the_sample_of_format_1_is_reused_and_is_what_we_write(path):
    command = ["sweep", str(SAMPLES / "scenario.toml"), "--output", str(path)]
    shutil.copy(SAMPLES / "results.csv", path)
    assert main(command) == 1
    assert path.read_bytes() == (SAMPLES / "results.csv").read_bytes()
    path.unlink()
    assert main(command) == 1
    sample = {row["key"]: row for row in records(SAMPLES / "results.csv")}
    for row in records(path):
        old = sample.pop(row["key"])
        assert [name for name in row if name in old] == list(old)
        for name in old.keys() - {"message", "version"}:
            assert name.startswith("result_") or row[name] == old[name]
        assert float(row["result_value"] or 0) == pytest.approx(
            float(old["result_value"] or 0), rel=0.01
        )
    assert not sample


def test_a_row_is_on_disk_when_it_is_reported(path):
    seen = []
    run(path, progress=lambda done, total: seen.append(len(records(path))))
    assert seen == list(range(7))


def test_only_what_is_missing_is_computed(path):
    rows, computed = run(path)
    assert computed == 6
    assert run(path) == (rows, 0)
    assert run(path, GROWN) == (run(None, GROWN)[0], 3)
    assert run(path, {"bits": [30, 40], **GRID})[1] == 6
    assert run(path, {"bits": [30], "snr_db": [-6], "blocks": [4.0]}) == ([rows[1]], 0)
    assert len(records(path)) == 15


def test_a_file_torn_at_any_byte_resumes(path):
    grid = {"blocks": [4, 5], "snr_db": [-6]}
    rows, _ = run(path, grid)
    whole = path.read_bytes()
    ends = [match.start() for match in re.finditer(b"\n", whole)]
    for length in {
        *range(0, len(whole), 13),
        *(end + step for end in ends for step in range(-2, 5)),
    }:
        path.write_bytes(whole[:length])
        assert run(path, grid) == (rows, sum(end > length for end in ends[1:]))
        assert path.read_bytes().rstrip() == whole.rstrip()
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"link": LINK.replace(bits=31)}, "bits is '30' there and '31' here"),
        ({"link": LINK.replace(pilots=[1, 1j, 1])}, "pilots is"),
        ({"link": LINK.replace(max_delay=12.001)}, "max_delay is"),
        ({"seed": 1}, "seed is '0' there"),
        ({"rtol": 0.01}, "rtol is"),
        ({"grid": {"snr_db": [-6]}}, "blocks is '5' there"),
        ({"question": "bits", "target": 0.1}, "another study"),
    ],
)
def test_another_study_s_file_is_left_untouched(path, other, message):
    run(path)
    path.write_bytes(torn := path.read_bytes()[:-30])
    with pytest.raises(ValueError, match=message):
        run(path, **other)
    assert path.read_bytes() == torn


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "a,b\n1,2\n", "not a sweep's results"),
        (lambda text: "a note without a line end", "not a sweep's results"),
        (lambda text: text.replace("\n1,", "\n2,"), "line 2: format_version is '2'"),
        (lambda text: text.replace(",-6.5,", ",-7.5,", 1), "line 2: the file was edited"),
        (lambda text: text.replace(",ok,", ",fine,", 1), "line 2: status is 'fine'"),
        (lambda text: text.replace(",ok,", ",", 1), "line 2: this is not a whole row"),
        (lambda text: text.replace("result_value", "value"), "no column result_value"),
        (lambda text: text + "Total,6", "line 8: this is not a whole row"),
    ],
)
def test_a_foreign_or_edited_file_is_left_untouched(path, edit, message):
    run(path)
    path.write_text(edited := edit(path.read_text()))
    with pytest.raises(ValueError, match=message):
        run(path, GROWN)
    assert path.read_text() == edited


def test_a_file_past_the_limit_is_not_read(path):
    with path.open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(ValueError, match="limit is 1 GiB"):
        run(path)


@pytest.mark.parametrize("rewritten", [False, True])
def test_a_second_sweep_is_refused_while_the_first_writes(path, rewritten):
    def try_another(done, total):
        before = path.read_bytes()
        with pytest.raises(ValueError, match="another sweep is writing"):
            run(path)
        assert path.read_bytes() == before

    if rewritten:
        run(path)
        path.write_bytes(path.read_bytes()[:-30])
    run(path, progress=try_another)
    assert run(path)[1] == 0


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_do_not_keep_the_lock(path):
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        rows = sb.sweep("error", LINK, GRID, output=path, executor=pool)
        assert run(path) == (rows, 0)


def spreadsheet(text, delimiter=",", digits=15, encoding="utf-8-sig", top="", **dialect):
    """The file as a spreadsheet saves it: rows and columns reversed, a note, rounded numbers."""

    def shown(cell):
        if re.fullmatch(r"[-\d.]+(e-\d+)?", cell) and cell.count(".") < 2:
            cell = f"{float(cell):.{digits}G}"
            return cell.replace(".", ",") if delimiter == ";" else cell
        return cell.upper() if cell in ("True", "False") else cell

    header, *rows = csv.reader(io.StringIO(text))
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, **dialect).writerows(
        [[*map(str.title, header[::-1]), "Note"], [""] * len(header)]
        + [[*map(shown, row[::-1]), "Ström, café"] for row in rows[::-1]]
    )
    return (top + file.getvalue().rstrip()).encode(encoding)


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"delimiter": ";", "encoding": "cp1252", "top": "sep=;\r\n"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"quoting": csv.QUOTE_ALL, "top": "My study\r\n\r\n"},
        {"digits": 3},
    ],
)
def test_a_file_saved_by_a_spreadsheet_resumes_and_keeps_its_notes(path, form):
    link = LINK.replace(max_delay=10 / 3)
    clean, _ = run(path, link=link)
    path.write_bytes(saved := spreadsheet(path.read_text(), **form))
    assert run(path, link=link)[1] == 0
    assert path.read_bytes() == saved
    rows, computed = run(path, GROWN, link)
    assert computed == 3
    for row, expected in zip(rows[3:], clean, strict=True):
        for name, value in expected.items():
            if name.startswith("result_") and isinstance(value, float):
                value = pytest.approx(value, rel=10.0 ** (1 - form.get("digits", 15)), abs=0)
            assert row[name] == value
    assert run(path, GROWN, link) == (rows, 0)
    encoding = "cp1252" if form.get("encoding") == "cp1252" else "utf-8"
    frame = pd.read_csv(path, encoding=encoding, skiprows=int("My" in form.get("top", "")))
    assert list(frame["Note"].fillna("")) == ["Ström, café"] * 6 + [""] * 3
    assert frame["result_value"].count() == 6


BITS = {"question": "bits", "grid": {"snr_db": [-3]}, "target": 1e-3, "max_samples": 20_000}


def in_notation(row, mark):
    """The row with this decimal mark in every number."""
    numeric = {name for name, text in row.items() if re.fullmatch(r"[-+e\d]*\.[-+e\d]*", text)}
    return row | {name: row[name].replace(".", mark) for name in numeric}


@pytest.mark.parametrize(
    ("delimiter", "mark", "name", "text", "value"),
    [
        (",", ".", "result_bits", "97.000", 97),
        (";", ".", "result_bits", "97.000", 97),
        (";", ",", "result_bits", "97,000", 97),
        ("\t", ",", "result_bits", "97,000", 97),
        (",", ".", "result_bits", "97.0", 97),
        (",", ".", "result_bits", "9.70E+01", 97),
        (",", ".", "result_bits", "1,097.000", 1097),
        (";", ",", "result_bits", "1.097,000", 1097),
        (",", ".", "result_pilots", "3.000", 3),
        (",", ".", "result_samples", "20,000", 20_000),
        (";", ",", "result_samples", "20.000", 20_000),
        (",", ".", "result_samples", "16.384", 16_384),
        (",", ".", "result_samples", "2,000,000.00", 2_000_000),
        (",", ".", "result_samples", "20,00,000", 2_000_000),
        (";", ",", "result_samples", "20\u202f000", 20_000),
        (";", ".", "result_samples", "20\u2019000.000", 20_000),
        (",", ".", "result_s", "1.125", 1.125),
        (";", ",", "result_s", "1,125", 1.125),
        (",", ".", "result_s", "1,125", 1125),
        (";", ",", "result_s", "1.125,5", 1125.5),
        (";", ",", "result_slip_share", "12,5 %", 0.125),
    ],
)
def test_a_number_is_read_in_its_row_s_notation(path, delimiter, mark, name, text, value):
    [row], _ = run(path, **BITS)
    save(path, [in_notation(records(path)[0], mark) | {name: text}], delimiter)
    assert run(path, **BITS) == ([row | {name: value}], 0)
    rows, computed = run(path, **BITS | {"grid": {"snr_db": [-3, -4]}})
    assert (rows[0][name], computed) == (value, 1)
    assert run(path, **BITS)[0] == rows[:1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"result_bits": "97,000"}, "line 2: result_bits is '97,000', but must be 97 or 97000"),
        ({"result_bits": "97.000", "rtol": "0,02"}, "must be 97 or 97000"),
        ({"result_bits": "97.5"}, "must be a whole number"),
    ],
)
def test_an_ambiguous_count_is_refused(path, change, message):
    run(path, **BITS)
    save(path, [records(path)[0] | change], ";")
    with pytest.raises(ValueError, match=message):
        run(path, **BITS)


@pytest.mark.parametrize(("mark", "grouping"), [".,", ",."])
def test_settings_outside_the_grid_are_read_in_their_row_s_notation(path, mark, grouping):
    options = {"snr_db": -6, "link": LINK}
    run(path, {"max_samples": [20_000]}, **options)
    shown = {"bits": f"30{mark}000", "max_samples": f"20{grouping}000"}
    save(path, [in_notation(records(path)[0], mark) | shown], "\t")
    with pytest.raises(ValueError, match="another study, as bits is"):
        run(path, {"max_samples": [500]}, **options | {"link": LINK.replace(bits=30_000)})
    run(path, {"max_samples": [500]}, **options)
    assert [(row["bits"], row["max_samples"]) for row in records(path)] == [
        ("30", "20000"),
        ("30", "500"),
    ]


def test_a_probability_that_was_rounded_away_is_pointed_out(path):
    run(path)
    save(path, [row | {"result_value": row["result_value"] and "0.000"} for row in records(path)])
    with pytest.warns(RuntimeWarning, match="rounded to 0 in 3 of its rows"):
        run(path)


def test_a_file_saved_by_pandas_resumes(path):
    grid = {"snr_db": [-6, math.nan], "timing_std": [None, 0.1], "seed": [2**64 - 1]}
    run(path, grid)
    pd.read_csv(path).to_csv(path)
    assert run(path, grid | {"snr_db": [-6, math.nan, -5]})[1] == 2


def test_the_longest_pilots_fit_in_a_cell(path):
    link = LINK.replace(blocklength=5000, blocks=1, pilots=[(1 + 1j) / 3] * 4096)
    rows, _ = run(path, {"snr_db": [-10]}, link)
    assert run(path, {"snr_db": [-10]}, link) == (rows, 0)


def test_a_refused_value_is_not_mistaken_for_the_corrected_one(path):
    assert run(path, {"snr_db": ["-6.0"], "blocks": ["4"]})[0][0]["status"] == "invalid"
    assert run(path, {"snr_db": [-6], "blocks": ["4"]})[0][0]["status"] == "invalid"
    assert run(path, {"snr_db": [-6], "blocks": [4]})[0][0]["status"] == "ok"


def test_no_cell_can_become_a_formula(path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "a\r\n=1", 'a",=1', "a;=1", -math.inf]
    rows, _ = run(path, {"sync": texts}, snr_db=-6)
    assert run(path, {"sync": texts}, snr_db=-6)[0] == rows
    assert len(path.read_text().splitlines()) == len(texts) + 1
    for delimiter in ",;\t":
        for row in csv.reader(path.read_text().splitlines(), delimiter=delimiter):
            assert not [cell for cell in row if re.match(r"\s*[=+@-]", cell) and cell != "-6.0"]


def test_a_saved_message_cannot_send_control_codes_to_the_terminal(path):
    run(path)
    path.write_text(path.read_text().replace("blocklength is", "\x1b[2Jblocklength is"))
    assert run(path)[0][-1]["message"].startswith("?[2Jblocklength is 288")


def scenario(folder, samples):
    file = folder / "scenario.toml"
    file.write_text(
        f'question = "error"\nsnr_db = 0\ns = 0.6\nthreads = 1\n[sweep]\nsamples = {samples}\n'
    )
    return ["sweep", str(file), "--output", str(folder / "results.csv"), "--progress"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_that_is_ended_keeps_its_rows_and_frees_its_file(path, ending):
    command = scenario(path.parent, [100, 200, 10**12])
    with subprocess.Popen(
        [sys.executable, "-m", "syncbound", *command], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            while not (path.exists() and len(records(path)) == 2):
                with pytest.raises(subprocess.TimeoutExpired):
                    process.wait(0.05)
            assert main(command) == 2
            process.send_signal(ending)
            error = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == (130 if ending == signal.SIGINT else -ending)
    assert "Traceback" not in error
    assert ("run again to resume" in error) == (ending == signal.SIGINT)
    assert run(path, {"samples": [100, 200, 300]}, PAPER, snr_db=0, s=0.6)[1] == 1


def test_a_full_disk_is_reported_and_loses_no_finished_row(path):
    command = ["sweep", str(SAMPLES / "scenario.toml"), "--output", str(path)]
    main(command)
    whole = path.stat().st_size
    path.unlink()
    limited = (
        "import resource, sys; from syncbound._cli import main;"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({whole - 300},) * 2); sys.exit(main())"
    )
    ended = subprocess.run(
        [sys.executable, "-c", limited, *command], capture_output=True, text=True
    )
    assert ended.returncode == 2
    assert re.fullmatch("syncbound: error: .*results.csv: .* are kept.*\n", ended.stderr)
    kept = path.read_bytes().rpartition(b"\n")[0]
    assert kept.count(b"\n") >= 3
    assert main(command) == 1
    assert path.read_bytes().startswith(kept)
    assert len({row["key"] for row in records(path)}) == len(records(path)) == 6
