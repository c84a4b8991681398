"""The flags of OFDM and NR links, their units, and what the answer says of such a link."""

import math
import shlex
from pathlib import Path

import pytest

import syncbound as sb
from syncbound._cli.flags import read_request
from syncbound._cli.parser import parse_arguments

SLOT = "--prbs 2 --symbols 4"
QUICK = "error --snr-db -3 --rtol 0.3 --s 0.7 --sampler plain --threads 1"


def request(flags):
    return read_request(parse_arguments(shlex.split(f"snr --target 0.1 {flags}")))


def test_the_flags_give_the_links_of_the_makers():
    assert request(SLOT).link == sb.Link.nr(prbs=2, symbols=4, bits=30)
    assert request(f"{SLOT} --dmrs-symbols 0 2 --dmrs-type 2 --hops 2 --code-rate 1/4").link == (
        sb.Link.nr(prbs=2, symbols=4, bits=80, dmrs_symbols=[0, 2], dmrs_type=2, hops=2)
    )
    flags = "--subcarriers 9 --symbols 7 --pilot-symbols 0:6:3 --pilot-spacing 4 --blocks 3"
    keywords = {"pilot_symbols": [0, 3, 6], "pilot_spacing": 4, "blocks": 3, "tracking": "code"}
    assert request(f"{flags} --tracking code").link == (
        sb.Link.ofdm(subcarriers=9, symbols=7, bits=30, **keywords)
    )
    assert request(f"{SLOT} --dmrs-symbols none --sync perfect").link.pilots == 0


@pytest.mark.parametrize(
    ("flags", "field", "value"),
    [
        ("--delay-spread 100ns", "delay_spread", 100e-9 * 30e3),
        ("--cyclic-prefix 2.34 us", "cyclic_prefix", 2.34e-6 * 30e3),
        ("--cyclic-prefix 144/2048", "cyclic_prefix", 144 / 2048),
        ("--cyclic-prefix 25%", "cyclic_prefix", 0.25),
        ("--max-delay 500ns", "max_delay", 500e-9 * 30e3),
        ("--max-frequency-offset 300Hz", "max_frequency_offset", 0.01),
        ("--max-frequency-offset 0.1ppm --carrier 3GHz", "max_frequency_offset", 0.01),
        ("--doppler 150Hz", "doppler", 0.005),
        ("--speed 30m/s --carrier 2.99792458GHz", "doppler", 0.01),
        ("--phase-noise 30Hz", "phase_noise", math.sqrt(2 * math.pi / 1000)),
        # Two equal taps have half their distance as their rms spread.
        ("--delay-profile 0ns:0,400ns:0", "delay_spread", 200e-9 * 30e3),
        ("--delay-profile 0,-2 0.4us,-2", "delay_spread", 200e-9 * 30e3),
        ("--delay-profile 0ns:0,400ns:0 --delay-spread 50ns", "delay_spread", 50e-9 * 30e3),
    ],
)
def test_units_are_converted_with_the_subcarrier_spacing(flags, field, value):
    assert getattr(request(f"{SLOT} --scs 30kHz {flags}").link, field) == pytest.approx(value)


def test_a_mask_is_fitted_from_one_cycle_in_a_block_with_its_prefixes(tmp_path):
    (mask := tmp_path / "mask.csv").write_text("100,-80\n100000,-80\n")
    fit = request(f"{SLOT} --scs 30k --cyclic-prefix 1/4 --phase-noise @{mask}").mask_fit
    assert fit.band_hz == pytest.approx((30e3 / (4 * 1.25), 15e3))
    assert fit.linewidth_hz == pytest.approx(2 * math.pi * 1e-8 * 6e3 * 15e3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--prbs 2", "prbs needs symbols"),
        ("--symbols 4", "symbols needs prbs or subcarriers"),
        ("--subcarriers 12 --symbols 4 --hops 2", "hops needs prbs: with subcarriers, use pilot_s"),
        ("--subcarriers 12", "without --symbols, the other flags keep a single carrier's defaults"),
        ("--subcarriers 12 --scs 15k --blocklength 1ms", "it counts resource elements"),
        (f"{SLOT} --pilot-symbols 0", "with prbs, use dmrs_symbols"),
        (f"{SLOT} --blocklength 96", "blocklength is given, but must not be"),
        (f"{SLOT} --subcarriers 24", "subcarriers is given, but must not be"),
        (f"{SLOT} --preamble 3", "preamble is given, but must not be"),
        (f"{SLOT} --awgn", "set rician_k to inf"),
        (f"{SLOT} --scs 30", "scs is '30', but must be written with its unit: 30kHz?"),
        (f"{SLOT} --scs 30k --symbol-rate 30k", "symbol_rate and scs are both given"),
        (f"{SLOT} --delay-spread 100ns", "that unit needs --scs"),
        (f"{SLOT} --scs 30k --delay-spread 100us", "the limit is about 3.33 us"),
        (f"{SLOT} --cyclic-prefix normal", "cyclic_prefix is 'normal', but must be written in"),
        (f"{SLOT} --delay-profile 0ns:0,9ns:-3", "that unit needs --scs"),
        (f"{SLOT} --plot-layout grid.gif", "--plot-layout is 'grid.gif', but must end in .png"),
    ],
)
def test_contradictions_and_bad_values_are_refused(run, flags, message):
    status, out, errors = run(f"snr --target 0.1 {flags}")
    assert (status, out) == (2, "")
    assert message in errors


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{SLOT} --delay-spread 100e-9", "for seconds, write 100e-9s"),
        (f"{SLOT} --scs 120kHz --delay-spread 300ns", "of the power arrives later"),
        (f"{SLOT} --sync perfect --tracking code", "tracking has no effect"),
        ("--scs 30kHz", "for OFDM, give prbs or subcarriers"),
    ],
)
def test_input_that_was_probably_not_meant_gets_one_warning(flags, message):
    with pytest.warns(sb.InputWarning, match=message) as caught:
        request(flags)
    assert len(caught) == 1


def test_all_bounds_leave_out_the_gaussian_converse_with_a_delay_spread():
    flags = f"{SLOT} --constellation gaussian --bound all"
    assert "converse" in request(flags).options["bound"]
    assert "converse" not in request(f"{flags} --delay-spread 0.01").options["bound"]


def test_the_answer_says_what_was_taken(run, as_json):
    line = f"{QUICK} {SLOT} --hops 2 --dmrs-symbols 0,2 --scs 15kHz --cyclic-prefix 1/4 --bits 72"
    status, out, _ = run(f"{line} --antennas 3 --doppler 15Hz --plot-layout grid.svg")
    assert status == 0
    assert "72 bits, 192 resource elements in 2 blocks, 24 pilots per block" in out
    assert "24 subcarriers (2 resource blocks) by 4 OFDM symbols in each block" in out
    assert "360 kHz for 333.3 us in each block (666.7 us in all)" in out
    assert "pilots on 1 of every 2 subcarriers in symbols 0 and 2, an overhead of 25.0%" in out
    assert "effective diversity 6.00" in out
    assert "Doppler up to 0.001 subcarrier spacings" in out
    assert "slip" not in out
    assert "Resource block" in Path("grid.svg").read_text()
    assert as_json(line)["ofdm"] == {
        "subcarriers": 24,
        "symbols": 4,
        "blocks": 2,
        "resource_elements": 192,
        "pilots": 48,
        "pilot_pattern": "1 of every 2 subcarriers in symbols 0 and 2",
        "code_rate": 0.25,
        "effective_diversity": pytest.approx(2),
        "scs_hz": 15e3,
        "bandwidth_hz": 360e3,
        "duration_us": pytest.approx(2 * 4 * 1.25 / 15e-3),
    }


def test_each_payload_that_was_found_has_its_own_code_rate(as_json):
    answer = as_json(f"bits --snr-db -4 0 --target 0.1 {SLOT} --sync perfect --rician-k inf")
    assert answer["bits"][0] < answer["bits"][1]
    assert [one["code_rate"] * 168 for one in answer["ofdm"]] == pytest.approx(answer["bits"])
