"""Phase-noise masks: their files, and the Wiener process that stands for a mask."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from common import SAVES
from syncbound._io.mask_file import read_mask
from syncbound._io.phase_noise import Mask

OFFSETS, LEVELS = [100, 1000, 10_000], [-60, -72.5, -80]
PLAIN = "Offset (Hz),Phase noise (dBc/Hz)\n100,-60\n1000,-72.5\n10000,-80\n"
SYMBOL_RATE = 9600


@pytest.fixture
def read(tmp_path):
    def read_text(text, save=str.encode):
        (path := tmp_path / "mask.csv").write_bytes(save(text))
        return tuple(values.tolist() for values in read_mask(path))

    return read_text


def fit(offsets, levels, block_length):
    return Mask("mask.csv", np.array(offsets), np.array(levels), SYMBOL_RATE).fit(block_length)


@pytest.mark.parametrize(
    "text",
    [
        "100 -60\n1e3 -72.5\n1.0E+04 -8e1",
        "-80\t10000\n-60\t100\n-72.5\t1000",
        "L(f) [dBc/Hz];f [kHz]\n-60;0,1\n-72,5;1\n-80;10",
        "offset_khz,level_dbc_hz\n0.1,-60\n1,-72.5\n10,-80",
        "OffsetKHz,PhaseNoise\n0.1,-60\n1,-72.5\n10,-80",
        "Offset K Hz,Level D Bc Hz\n0.1,-60\n1,-72.5\n10,-80",
        "Offset frequency (MHz)   SSB phase noise (dBc/Hz)\n0.0001 -60\n0.001 -72.5\n0.01 -80",
        "Offset,Level\n(kHz),(dBc/Hz)\n0.1,-60\n1,-72.5\n10,-80",
        "# Offsets in kHz, at a carrier of 2.4 GHz\n0.1 -60\n1 -72.5 # loop edge\n10 -80",
        "100 MHz OCXO at -40 to 85 C\n100 Hz -60 dBc/Hz\n1 kHz -72.5 dBc/Hz\n10 kHz -80 dBc / Hz",
        "@ 100 Hz offset: < -60 dBc/Hz\n@ 1 kHz offset: < -72.5 dBc/Hz\n@ 10 kHz offset: < -80 dBc",
        "100,-60\n1k,-72.5\n10k,-80\n10k,-80",
        'Offset,Level\n100,-60\n"1,000",-72.5\n"10,000",-80',
        "Offset;Level\n100;-60\n1.000;-72,5\n10 000;-80",
        "| Offset | dBc/Hz |\n|---|---|\n| 100 Hz | -60 |\n| 1 kHz | -72.5 |\n| 10 kHz | -80 |",
        ",offset,level,note\n0,100,-60\n1,1000,-72.5,loop edge\n2,10000,-80\nTypical values",
        "1 100 -60\n2 1000 -72.5\n3 10000 -80",
        "Offset (Hz),Carrier (MHz),Noise (dBc/Hz)\n100,868,-60\n1000,868,-72.5\n10000,868,-80",
        "Carrier Frequency (MHz),868\nCarrier Power (dBm),-3.2\n100,-60\n1000,-72.5\n10000,-80",
        "Center Freq;868;MHz\nLevel;-10;dBm\nx-Unit;kHz\nValues;3;\n0.1;-60;\n1;-72.5;\n10;-80;",
        "Offset (kHz)\t0.1\t1\t10\nPhase noise\t-60\t-72.5\t-80",
        "Offset,100 Hz,1 kHz,10 kHz,Unit\nTypical,-60,-72.5,-80,dBc/Hz",
    ],
)
def test_every_way_to_write_a_mask_gives_the_same_points(read, text):
    assert read(text) == (OFFSETS, LEVELS)


@pytest.mark.parametrize("save", SAVES)
def test_every_way_to_save_a_mask_gives_the_same_points(read, save):
    assert read(PLAIN, SAVES[save]) == (OFFSETS, LEVELS)


def test_two_lines_are_two_points_or_a_row_of_each(read):
    assert read("100 -60\n1000 -70") == read("100 1000\n-60 -70") == ([100, 1000], [-60, -70])
    assert read("1 5\n100 -35\n1000 -55") == ([1, 100, 1000], [5, -35, -55])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no line has an offset and a level"),
        ("100,60\n1000,70\n10000,80", "no column of levels, which are negative"),
        ("Offset,Typ (dBc/Hz),Max (dBc/Hz)\n100,-60,-55", "2 columns could be the levels"),
        ("1,000,-72\n10,000,-80", "2 columns could be the offsets"),
        ("100;-60\n1,000;-72\n10,000;-80", "line 2: the offset 1,000 may be 1 or 1000"),
        ("100 -60\n1.000 -72", r"line 2: the offset 1\.000 may be 1 or 1000"),
        ("Offset,Level\nn/a,-60\n1000,-72", "line 2: the offset is 'n/a', but must be a number"),
        ("100,NaN\n1000,-72\n10000,-80", "line 1: the level is 'NaN'"),
        ("100,-60\n1000\n10000,-80", "line 2: the level is ''"),
        ("100,-60\n1000,-72,a\tb\n10000,-80", "line 2: the offset is"),
        ("0,-60\n1000,-72", "line 1: the offset is '0', but must be from"),
        ("100,-60\n1000,-7200", "line 2: the level is '-7200', but must be from -300"),
        ("100,-60\n1000,-72\n100,-65", "line 3: the offset 100 has a second level"),
        ("Offset (Hz),Noise (dBm/Hz)\n100,-60", "levels are in dBm/Hz, but must be in dBc/Hz"),
        ("Offset (Hz),S (dB rad^2/Hz)\n100,-60", "but must be in dBc/Hz"),
        ("offset_mhz,level\n1,-60", "neither is guessed"),
        ("# in kHz\n# in MHz\n1,-60", "several units of offset"),
        ("100 1000 10000\n-60 -70", "line 2: the rows of offsets and of levels differ"),
    ],
)
def test_an_unclear_mask_is_refused_with_its_cause(read, text, message):
    with pytest.raises(ValueError, match=rf"mask\.csv.*{message}"):
        read(text)


@settings(max_examples=200)
@given(parts=st.lists(st.sampled_from([*'019-.,; \t\n\n"|#k', "e999", "dBc", "offset", "-80"])))
def test_any_text_is_read_or_refused_with_the_name_of_its_file(tmp_path, parts):
    (path := tmp_path / "mask.csv").write_text("".join(parts))
    try:
        outcome = fit(*read_mask(path), 100).phase_noise
    except ValueError as error:
        outcome = str(error)
    assert "mask.csv" in outcome if isinstance(outcome, str) else 0 < outcome < math.inf


@pytest.mark.parametrize("block_length", [3, 72, 100_000])
@pytest.mark.parametrize("offsets", [[1, 1e5], [1000], [1e5, 1e6]], ids=str)
def test_a_mask_of_a_wiener_process_gives_that_process(offsets, block_length):
    step = 0.03
    linewidth = step**2 * SYMBOL_RATE / (2 * math.pi)
    levels = [10 * math.log10(linewidth / (2 * math.pi * offset**2)) for offset in offsets]
    found = fit(offsets, levels, block_length)
    assert (found.phase_noise, found.linewidth_hz) == pytest.approx((step, linewidth), rel=1e-9)
    assert (found.above_db, found.below_db) == (0, 0)


@pytest.mark.parametrize("block_length", [10, 72, 536])
def test_the_fit_has_the_phase_variance_of_the_mask_and_says_how_far_it_strays(block_length):
    # This mask has a flat part, a part that falls by 10 dB per decade, and two extrapolated ends.
    def mask(f):
        return 1e-6 * max(50 / f, 1) ** 2 * min(300 / f, 1) * min(2000 / f, 1)

    found = fit([50, 300, 2000], [-60, -60, 10 * math.log10(mask(2000))], block_length)

    def wiener(f):
        return found.phase_noise**2 * SYMBOL_RATE / (2 * math.pi * f) ** 2

    band = SYMBOL_RATE / block_length, SYMBOL_RATE / 2
    assert quad(wiener, *band)[0] == pytest.approx(quad(mask, *band, points=[50, 300, 2000])[0])
    excess_db = [10 * math.log10(mask(f) / wiener(f)) for f in np.geomspace(*band, 5000)]
    strays = (max(excess_db), -min(excess_db))
    assert (found.above_db, found.below_db) == pytest.approx(strays, abs=0.02)
    assert ("no points below 50 Hz or above 2,000 Hz" in found.lines()[-1]) == (band[0] < 50)


def test_a_block_of_two_symbols_has_no_band_to_fit():
    with pytest.raises(ValueError, match=r"phase_noise is a mask, .* fewer than 3 symbols"):
        fit(OFFSETS, LEVELS, 2)
