"""A field that the other fields leave without an effect gets a warning where it is set."""

import math
import warnings

import pytest

import syncbound as sb
from common import PAPER, UNFADED
from sweeping import snr_scenario
from syncbound._api.link import link_of
from syncbound._cli.flags import read_request
from syncbound._cli.parser import parse_arguments
from syncbound._schema.fields import fields_of


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"roll_off": 0.2}, "roll_off has no effect unless pulse is 'rrc'"),
        ({"estimate_frequency": False}, "estimate_frequency has no effect without"),
        ({"sync": "perfect", "false_alarm": 0.1}, "false_alarm has no effect"),
        ({"sync": "perfect", "pilots": 0, "pilot_boost_db": 3}, "pilot_boost_db has no effect"),
        ({"timing_std": 0.1, "pilot_positions": "ends"}, "pilot_positions has no effect"),
        ({"rician_k": math.inf, "doppler": 0.01}, "doppler has no effect where rician_k is inf"),
        (
            {"sync": "perfect", "phase_noise": 0.1, "tracking": "code"},
            "phase_noise and tracking have no effect where sync is 'perfect'",
        ),
        ({"sync": "known_delay", "max_frequency_drift": 1e-5}, "max_frequency_drift has no effect"),
        (
            {"cyclic_prefix": 0.25, "delay_profile": "tdl-a"},
            "cyclic_prefix and delay_profile have no effect without subcarriers",
        ),
        (
            {"sync": "known_delay", "tracking": "code", "pilot_positions": "ends"},
            "pilot_positions has no effect where sync is 'known_delay' and the channel is constant",
        ),
        (
            {"sync": "known_delay", "pulse": "rrc", "max_frequency_offset": 0.01},
            "pulse and max_frequency_offset have no effect where sync is 'known_delay'",
        ),
    ],
    ids=str,
)
def test_a_field_without_an_effect_warns_once_where_it_is_set(fields, message):
    for make in (PAPER.replace, lambda **more: sb.Link(**fields_of(PAPER) | more)):
        with pytest.warns(sb.InputWarning, match=message) as caught:
            link = make(**fields)
        assert [one.filename for one in caught] == [__file__]
        assert link.replace(bits=20).bits == 20


def test_fields_with_an_effect_do_not_warn_nor_does_a_change_of_receiver():
    burst = PAPER.replace(pulse="rrc", roll_off=0.2, max_frequency_offset=0.01, false_alarm=0.1)
    assert burst.replace(estimate_frequency=False).replace(sync="perfect").pulse == "rrc"
    assert PAPER.replace(sync="known_delay", false_alarm=0.1, pilot_boost_db=3, max_delay=1)
    assert PAPER.replace(timing_std=0.1, pulse="rrc")


@pytest.mark.parametrize(
    ("sync", "motion", "matter"),
    [
        ("known_delay", {"doppler": 0.01}, True),
        ("known_delay", {"phase_noise": 0.1}, True),
        ("known_delay", {"max_frequency_drift": 1e-5}, False),
        ("perfect", {"doppler": 0.01}, True),
        ("perfect", {"phase_noise": 0.1}, False),
        ("known_delay", {"doppler": 0.01, "rician_k": math.inf}, False),
    ],
    ids=str,
)
def test_the_positions_matter_where_the_receiver_faces_a_varying_channel(sync, motion, matter):
    link = link_of(fields_of(PAPER) | motion | {"sync": sync})
    with warnings.catch_warnings(record=True, action="always") as caught:
        link.replace(pilot_positions="spread")
    assert len(caught) == (not matter)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"delay_profile": "tdl-a"}, "delay_profile has no effect without a delay_spread"),
        ({"delay_spread": 0.01, "rician_k": math.inf}, "delay_spread has no effect where rician_k"),
        ({"sync": "perfect", "tracking": "code"}, "tracking has no effect"),
        ({"sync": "known_delay", "max_frequency_offset": 0.01}, "max_frequency_offset has no"),
    ],
    ids=str,
)
def test_a_maker_warns_of_the_fields_that_it_is_given(fields, message):
    with pytest.warns(sb.InputWarning, match=message) as caught:
        sb.Link.nr(prbs=1, symbols=2, bits=8, **fields)
    assert [one.filename for one in caught] == [__file__]


def test_with_ofdm_phase_noise_harms_any_receiver_and_a_delay_spread_makes_positions_matter():
    ideal = sb.Link.nr(prbs=1, symbols=2, bits=8, sync="perfect", phase_noise=0.1)
    flat = ideal.replace(sync="known_delay", phase_noise=0)
    assert flat.replace(delay_spread=0.01).replace(pilot_positions="spread").pilots == 6
    with pytest.warns(sb.InputWarning, match="pilot_positions has no effect"):
        flat.replace(pilot_positions="spread")


def test_positions_that_set_the_number_of_pilots_have_an_effect():
    assert UNFADED.replace(pilot_positions=[0, 9]).pilots == 2
    assert sb.Link(blocklength=9, blocks=1, bits=1, sync="perfect", pilot_positions=[3]).pilots == 1
    with pytest.warns(sb.InputWarning, match="pilot_positions has no effect"):
        UNFADED.replace(pilot_positions=range(UNFADED.pilots))


def test_a_carrier_that_converts_nothing_gets_a_warning(tmp_path):
    with pytest.warns(sb.InputWarning, match="carrier has no effect without a speed"):
        read_request(parse_arguments(["snr", "--target=0.1", "--carrier=868MHz"]))
    with pytest.warns(sb.InputWarning, match="carrier has no effect without a speed"):
        snr_scenario(tmp_path, "[link]\ncarrier = 868e6\ndoppler = 0.01")


def test_the_shell_and_a_sweep_warn_too(tmp_path):
    with pytest.warns(sb.InputWarning, match="roll_off has no effect"):
        read_request(parse_arguments(["snr", "--target=0.1", "--roll-off=0.35"]))
    with pytest.warns(sb.InputWarning, match="roll_off has no effect"):
        snr_scenario(tmp_path, "[link]\nroll_off = 0.2\n[sweep]\nblocks = [2, 4]")
    with pytest.warns(sb.InputWarning, match="roll_off has no effect") as caught:
        sb.sweep("error", UNFADED, {"roll_off": [0.2, 0.3]}, snr_db=-5)
    assert len(caught) == 1
    assert (
        snr_scenario(tmp_path, '[link]\nroll_off = 0.2\n[sweep]\npulse = ["rect", "rrc"]').size == 2
    )
