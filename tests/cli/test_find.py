"""The command `find`, which searches a recording for bursts."""

import re

import numpy as np
import pytest
import soundfile
from matplotlib.figure import Figure

import syncbound as sb
from air import PILOTS, WORD, burst, noise
from syncbound import plot

pytestmark = pytest.mark.filterwarnings("ignore:a burst has a frequency offset at the edge")

SAMPLES = (
    noise(4000) + 20 * burst(4000, 120, frequency=0.1) + 4 * burst(4000, 600, frequency=-0.255)
) / 32
FIND = f"--pilots {WORD} --pulse rrc"
IN_HERTZ = f"{FIND} --symbol-rate 1200 --max-frequency-offset 300Hz"


@pytest.fixture(autouse=True)
def files(tmp_path):
    soundfile.write(tmp_path / "air.wav", np.column_stack([SAMPLES.real, SAMPLES.imag]), 4800)
    SAMPLES.astype(np.complex64).tofile(tmp_path / "air.bin")
    noise(4000).astype(np.complex64).tofile(tmp_path / "noise.cf32")


def test_the_table_has_each_bursts_time_offset_snr_and_score(run, tmp_path):
    status, out, err = run(f"find air.wav {IN_HERTZ} --plot score.png")
    assert (status, err) == (0, "")
    assert re.search(r"time \(s\) +delay \(symbols\) +offset \(Hz\) +SNR \(dB\) +score", out)
    strong, weak = (row.split(maxsplit=5) for row in out.splitlines()[-2:])
    assert [*map(float, strong)] == pytest.approx([0.1, 108, 120, 26, 1], rel=0.06)
    assert (weak[2], weak[5]) == ("-300.0", "OFFSET AT THE EDGE OF THE RANGE")
    assert (tmp_path / "score.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "line",
    [
        f"air.wav {IN_HERTZ}",
        f"air.bin --format cf32 --sample-rate 4.8kHz {IN_HERTZ}",
        f"air.wav {FIND} --upsampling 4 --max-frequency-offset 0.25",
    ],
)
def test_the_json_has_what_the_function_finds(as_json, line):
    expected = sb.find_bursts(SAMPLES, WORD, upsampling=4, pulse="rrc", max_frequency_offset=0.25)
    found = as_json(f"find {line}")
    assert found["threshold"] == expected.threshold
    for row, one in zip(found["bursts"], expected, strict=True):
        for name in ("delay", "time", "frequency", "snr_db", "score", "at_edge"):
            assert row[name] == pytest.approx(getattr(one, name), abs=0.01)
        assert row["time_s"] == pytest.approx(row["time"] / 1200)
        assert row["frequency_hz"] == pytest.approx(row["frequency"] * 1200)


def test_no_burst_is_an_answer(run, as_json):
    line = f"find noise.cf32 --sample-rate 4800 {IN_HERTZ}"
    status, out, _ = run(line)
    assert status == 0
    assert "no burst" in out
    assert as_json(line)["bursts"] == []


def test_a_layout_is_given_as_for_a_link(as_json, tmp_path):
    symbols = np.concatenate([PILOTS[:16], np.ones(50), PILOTS[16:]])
    np.save(tmp_path / "ends.npy", noise(1000) + 10 * burst(1000, 70, symbols=symbols))
    for layout in ("--pilot-positions ends", "--preamble 16 --postamble 16"):
        found = as_json(f"find ends.npy {FIND} --upsampling 4 --blocklength 82 {layout}")
        assert [row["time"] for row in found["bursts"]] == pytest.approx([70], abs=0.1)


@pytest.mark.filterwarnings("always::syncbound.InputWarning")
def test_a_rate_that_contradicts_the_file_gives_a_warning(run):
    status, out, err = run(f"find air.wav --sample-rate 9600 {IN_HERTZ}")
    assert status == 0
    assert "says that its sample rate is 4,800 Hz" in err
    assert "check the two rates" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"noise.cf32 {IN_HERTZ}", "--sample-rate is required"),
        (f"air.wav {FIND}", "--symbol-rate is required"),
        (f"air.wav {FIND} --symbol-rate 9600", "upsampling is 0.5.*4,800 Hz.*9,600 Hz"),
        (f"air.wav {IN_HERTZ} --upsampling 5", "upsampling is 5.*the ratio of the two rates, 4"),
        (f"air.bin {IN_HERTZ}", "give its format"),
        (f"missing.wav {IN_HERTZ}", "missing.wav"),
        (f"air.wav {IN_HERTZ} --blocklength 8", "blocklength is 8"),
        (f"air.wav {IN_HERTZ} --pilot-positions ends", "--blocklength is required"),
    ],
)
def test_bad_input_is_refused(run, line, message):
    status, out, err = run(f"find {line}")
    assert (status, out) == (2, "")
    assert re.search(message, err, re.DOTALL)


def test_the_plot_marks_each_burst_on_the_score():
    found = sb.find_bursts(SAMPLES, WORD, upsampling=4, pulse="rrc", max_frequency_offset=0.25)
    ax = plot.bursts(found, ax=Figure().subplots(), symbol_rate=1200)
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    for label, one in zip(["burst", "CFO at the edge"], found, strict=True):
        assert lines[label].tolist() == [pytest.approx([one.time / 1200, one.score])]
    time, score = lines["score"].T
    assert np.all(np.minimum(abs(time - 0.1), abs(time - 0.5))[score > found.threshold] < 0.002)
    assert lines["threshold"][0, 1] == found.threshold
