"""Eb/N0, the code rate and the AWGN channel, in the Python functions."""

import math

import numpy as np
import pytest

import syncbound as sb
from common import PAPER, awgn, close_to

HALF = sb.Link.awgn(blocklength=128, bits=64)
HALF_DB = 10 * math.log10(2)


def test_an_awgn_link_and_its_code_rate():
    assert awgn(128, 64) == HALF
    assert sb.Link.awgn(blocklength=32, bits=64, constellation="16qam").code_rate == 0.5
    assert PAPER.code_rate == 30 / 228


@pytest.mark.parametrize("bound", [sb.error_probability, sb.converse])
def test_ebn0_goes_in_and_both_come_out(bound):
    one, curve = bound(HALF, ebn0_db=2.1), bound(HALF, ebn0_db=[[2.1, 3]])
    assert (one.ebn0_db, type(one.ebn0_db), one.snr_db) == (
        2.1,
        float,
        pytest.approx(2.1 - HALF_DB),
    )
    assert one.value == close_to(bound(HALF, 2.1 - HALF_DB).value, 1e-6)
    assert curve.ebn0_db.tolist() == [[2.1, 3]]
    assert curve.value[0, 0] == one.value


def test_the_searches_give_ebn0_with_the_pilots_energy():
    found = sb.required_snr(PAPER.replace(sync="perfect", rician_k=math.inf), 1e-3)
    assert found.ebn0_db == pytest.approx(found.snr_db + 10 * math.log10(288 / 30))
    most = sb.max_bits(HALF, [-3, 0], 1e-3)
    assert most.estimate.ebn0_db == pytest.approx([-3, 0] + 10 * np.log10(128 / most.bits))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "snr_db is None, .* unless ebn0_db is given"),
        ({"snr_db": 0, "ebn0_db": 0}, "snr_db and ebn0_db are both given"),
        ({"ebn0_db": [0, math.nan]}, "ebn0_db is nan"),
        ({"ebn0_db": -149}, "ebn0_db is -149"),
        ({"ebn0_db": "3"}, "ebn0_db is '3'"),
    ],
)
def test_one_usable_snr_must_be_given(given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sb.error_probability(HALF, **given)
