"""A warning of an error floor, or of a value near 1, names the impairment whose removal helps."""

import math

import pytest

import syncbound as sb
from common import AWGN_BURST, PAPER, SMALL, awgn, misses_everything, slow

WITHOUT_FADING = PAPER.replace(rician_k=math.inf)
TWO_PILOTS = sb.Link(
    blocklength=144,
    blocks=4,
    bits=30,
    pilots=2,
    pilot_boost_db=6,
    pilot_positions="spread",
    max_delay=0,
    max_frequency_offset=0.042,
)
CFO_NOT_ESTIMATED = {"max_frequency_offset": 0.01, "estimate_frequency": False}
CAUSES = (
    "false locks",
    "frequency offset",
    "detector",
    "synchronizer",
    "SNR is too low",
    " s is",
)


def names_only(message, cause):
    """Tells whether the message names this cause, and no other cause, before its remedies."""
    named = message.partition(": ")[0]
    return cause in named and all(word not in named or word in cause for word in CAUSES)


@pytest.mark.parametrize(
    ("link", "options", "cause"),
    [
        (TWO_PILOTS, {}, "cannot tell two frequency offsets apart that differ by 1/18"),
        (TWO_PILOTS.replace(pilots=1), {}, "one pilot cannot tell any two frequency offsets"),
        (PAPER.replace(blocks=1, pilots=5), {}, "cause false locks"),
        # This link does not estimate its CFO, but the CFO is too small to do any harm.
        (
            PAPER.replace(blocks=1, pilots=5, max_frequency_offset=1e-5, estimate_frequency=False),
            {},
            "cause false locks",
        ),
        slow(
            PAPER.replace(**CFO_NOT_ESTIMATED), {}, "frequency offset (CFO), which is not estimated"
        ),
        (PAPER.replace(sync="per_block", pilots=5), {"s": 1}, " s is far from its best"),
    ],
    ids=["aliases", "one pilot", "false lock", "false lock with a CFO", "CFO not estimated", "s"],
)
def test_the_cause_of_an_error_floor_is_named(link, options, cause):
    with pytest.warns(sb.ConvergenceWarning, match="under an error floor") as caught:
        found = sb.required_snr(link, 1e-3, **options)
    assert str(caught[0].message) == found.warning
    assert names_only(found.warning, cause)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("fields", "remedy"),
    [
        ({"max_frequency_offset": 0.01, "estimate_frequency": False}, "estimate_frequency"),
        ({"max_frequency_offset": 0.05, "pilots": 4, "pilot_positions": "spread"}, "unevenly"),
        ({"max_delay": 3, "pilot_positions": "spread"}, "pilots together"),
    ],
    ids=str,
)
def test_the_warning_of_an_error_floor_gives_a_remedy(fields, remedy):
    link = AWGN_BURST.replace(**{"max_delay": 0.5, "bits": 30} | fields)
    with pytest.warns(sb.ConvergenceWarning, match=f"error floor.*{remedy}"):
        assert sb.required_snr(link, 1e-6).snr_db == math.inf


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"doppler": 0.02}, r"the fading \(doppler\) changes over a block.*set tracking"),
        ({"max_frequency_drift": 1e-3}, r"\(max_frequency_drift\) changes over a block"),
        ({"phase_noise": 0.3, "tracking": "pilots"}, r"\(phase_noise\) changes faster.*'code'"),
    ],
    ids=str,
)
def test_an_error_floor_names_what_moves(fields, cause):
    link = sb.Link(blocklength=48, blocks=1, pilots=4, bits=30, max_delay=0, **fields)
    with pytest.warns(sb.ConvergenceWarning, match=f"under an error floor.*{cause}"):
        assert sb.required_snr(link, 1e-3).snr_db == math.inf


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"delay_spread": 0.014, "pilot_spacing": 24}, r"\(delay_spread\): use denser pilots"),
        ({"max_delay": 0.06, "pilot_spacing": 24}, "too far apart to resolve the timing offset"),
        ({"doppler": 0.1}, r"\(doppler\) outdates the pilots.*add a pilot symbol"),
        ({"doppler": 0.1, "sync": "perfect", "tracking": "none"}, "causes inter-carrier"),
    ],
    ids=str,
)
def test_an_error_floor_of_ofdm_names_its_cause(fields, cause):
    link = sb.Link.ofdm(subcarriers=24, symbols=3, bits=100, **fields)
    with pytest.warns(sb.ConvergenceWarning, match=f"under an error floor.*{cause}"):
        assert sb.required_snr(link, 1e-3, atol_db=0.3).snr_db == math.inf


def test_two_causes_are_both_named():
    link = PAPER.replace(blocks=1, pilots=2, max_frequency_offset=0.004, estimate_frequency=False)
    with pytest.warns(sb.ConvergenceWarning, match="not estimated, .*, and data that resemble"):
        sb.required_snr(link, 1e-3)


def test_a_target_beyond_the_highest_snr_is_not_an_error_floor():
    with pytest.warns(sb.ConvergenceWarning, match="above the limit of 150 dB.*more blocks"):
        sb.required_snr(PAPER.replace(blocks=1, sync="known_delay"), 1e-30)


def inverted(samples, pilots):
    found = sb.synchronize(samples, pilots, upsampling=2, threads=1)
    return found.delay, -found.gain


@pytest.mark.parametrize(
    ("link", "snr_db", "options", "cause"),
    [
        (
            SMALL,
            20,
            {"synchronizer": misses_everything},
            "at any SNR the synchronizer misses packets",
        ),
        (
            SMALL,
            -30,
            {"synchronizer": misses_everything},
            "at any SNR the synchronizer misses packets",
        ),
        (SMALL, 20, {"synchronizer": inverted}, "the synchronizer's estimates are too poor"),
        (SMALL, -30, {"synchronizer": sb.synchronize}, "the SNR is too low"),
        (WITHOUT_FADING.replace(bits=4, false_alarm=1e-12), -8, {}, "the detector misses packets"),
        (WITHOUT_FADING.replace(false_alarm=1e-12), -30, {}, "the SNR is too low"),
        (awgn(64, 16), 5, {"s": 1e-5}, " s is far from its best"),
    ],
)
def test_the_cause_is_named_when_nearly_every_packet_fails(link, snr_db, options, cause):
    estimate = sb.error_probability(link, snr_db, **options)
    assert estimate.value > 0.99
    assert names_only(estimate.warning, cause)
    assert ("raise snr_db" in estimate.warning) == ("at any SNR" not in estimate.warning)


@pytest.mark.parametrize(
    ("link", "snr_db", "cause"),
    [(PAPER, -10, "the SNR is too low"), (PAPER.replace(pilots=3), 20, "cause false locks")],
)
def test_if_not_even_one_bit_gets_through_max_bits_is_zero_and_names_the_cause(link, snr_db, cause):
    with pytest.warns(sb.ConvergenceWarning, match="not even one bit"):
        found = sb.max_bits(link, snr_db, 1e-5)
    assert (found.bits, found.converged, found.link.bits) == (0, False, 1)
    assert found.estimate.value > 1e-5
    assert names_only(found.warning.partition("because")[2], cause)
