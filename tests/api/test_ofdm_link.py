"""`Link.ofdm`, `Link.nr` and the fields of OFDM."""

import math
import pickle

import numpy as np
import pytest

import syncbound as sb
from common import PAPER
from syncbound._api.link import as_changed_by_core, native
from syncbound._schema.pilot_pattern import pattern_words

SLOT = sb.Link.nr(prbs=1, symbols=4, bits=16, delay_spread=0.01)


def test_the_dmrs_is_where_the_standard_puts_it():
    assert SLOT.pilot_places == (0, 2, 4, 6, 8, 10)
    link = sb.Link.nr(prbs=1, symbols=4, bits=16, dmrs_symbols=[3, 1], dmrs_type=2, hops=2)
    assert link.pilot_places == (12, 13, 18, 19, 36, 37, 42, 43)
    assert (link.blocklength, link.blocks, link.subcarriers, link.pilots) == (96, 2, 12, 8)
    assert link.code_rate == 16 / (2 * 80)


def test_a_maker_passes_other_fields_on():
    link = sb.Link.ofdm(
        subcarriers=5, symbols=3, bits=8, pilot_symbols=(), sync="perfect", constellation="16qam"
    )
    assert (link.pilots, link.pilot_places, link.constellation) == (0, (), "16qam")
    own = sb.Link.ofdm(subcarriers=5, symbols=3, bits=8, pilot_spacing=3, pilots=[1, 1j])
    assert (own.pilots, own.pilot_places) == ((1, 1j), (0, 3))


def test_only_ofdm_may_have_over_4096_pilots():
    wide = sb.Link.nr(prbs=273, symbols=14, bits=256, dmrs_symbols=[2, 7, 11])
    assert wide.pilots == len(wide.pilot_places) == wide.pilot_sequence.size == 3 * 6 * 273
    with pytest.raises(
        ValueError, match="pilots is 4914, but must be a whole number from 0 to 4096"
    ):
        PAPER.replace(blocklength=40_000, pilots=wide.pilots)


@pytest.mark.parametrize("name", ["TDL-C", "tdl_c", "tdlc", " TDL c "])
def test_a_profile_may_be_spelt_in_the_usual_ways(name):
    assert SLOT.replace(delay_profile=name).delay_profile == "tdl-c"


def test_taps_in_any_form_give_one_link_whose_diversity_they_set():
    rows = [[0, 0], [5, 0]]
    links = [SLOT.replace(delay_profile=form) for form in (rows, np.array(rows), ((0, 0), (5, 0)))]
    assert len({*links, pickle.loads(pickle.dumps(links[0]))}) == 1
    # Two equal taps lie twice the rms spread apart, which gives this correlation.
    lags = np.subtract.outer(range(12), range(12))
    expected = 1 / np.mean(np.cos(2 * math.pi * SLOT.delay_spread * lags) ** 2)
    assert links[0].effective_diversity == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"blocklength": 48}, TypeError, "blocklength is given.* follows from prbs, symbols"),
        ({"blocks": 2}, TypeError, "blocks is given.* follows from hops"),
        ({"dmrs_symbol": [0]}, TypeError, "did you mean 'dmrs_symbols'"),
        ({"dmrs_symbols": 0}, TypeError, "dmrs_symbols is 0, but must be a list"),
        ({"dmrs_symbols": [0, -1]}, ValueError, "entry 1 is -1, but must be .* from 0 to 3"),
        ({"prbs": 0}, ValueError, "prbs is 0, but must be a whole number from 1 to 275"),
        ({"prbs": 1.5}, ValueError, "prbs is 1.5, but must be a whole number"),
        ({"prbs": "8"}, TypeError, "prbs is '8'"),
        ({"delay_profile": "tdl-d"}, ValueError, "delay_profile is 'tdl-d', but must be 'expon"),
        ({"delay_profile": [0, -3]}, ValueError, r"rows of \(delay, power in dB\)"),
        ({"delay_profile": [[0, 0], [1]]}, ValueError, r"rows of \(delay, power in dB\)"),
        ({"delay_profile": None}, TypeError, "delay_profile is None"),
        ({"delay_profile": [[0, 0], [1, math.nan]]}, ValueError, "in row 1 of delay_profile"),
        ({"pulse": "rrc"}, ValueError, "OFDM has no pulse shaping"),
    ],
    ids=str,
)
def test_bad_keywords_are_refused_by_name(keywords, kind, message):
    with pytest.raises(kind, match=message):
        sb.Link.nr(**{"prbs": 1, "symbols": 4, "bits": 16} | keywords)


def test_a_short_cyclic_prefix_warns_once_where_it_is_set():
    makers = [
        lambda: sb.Link.nr(prbs=1, symbols=4, bits=16, delay_spread=0.07),
        lambda: sb.Link(**SLOT.__getstate__() | {"delay_spread": 0.07}),
        lambda: SLOT.replace(delay_spread=0.07),
    ]
    for make in makers:
        with pytest.warns(sb.InputWarning, match="36.8% of the power arrives later") as caught:
            link = make()
        assert [one.filename for one in caught] == [__file__]
        assert as_changed_by_core(link.replace(bits=8), native(link)) == link


def test_seconds_in_place_of_useful_symbols_get_a_warning_from_the_makers():
    with pytest.warns(sb.InputWarning, match="delay_spread 1e-07 .* multiply it by the subcarrier"):
        link = sb.Link.nr(prbs=1, symbols=4, bits=16, delay_spread=100e-9)
    assert link.replace(delay_spread=1e-6).delay_spread == 1e-6
    with pytest.warns(sb.InputWarning, match="cyclic_prefix 2.3e-06 was taken in useful symbols"):
        sb.Link.ofdm(subcarriers=12, symbols=4, bits=16, cyclic_prefix=2.3e-6)


def test_a_remedy_may_change_the_whole_grid():
    taps = {"delay_spread": 0.01, "delay_profile": [[0, 0], [1, -3]]}
    link = sb.Link.nr(prbs=2, symbols=4, bits=16, **taps)
    changed = sb.Link.nr(prbs=1, symbols=4, bits=16, hops=2, dmrs_symbols=[0, 2, 3], **taps)
    assert as_changed_by_core(link, native(changed)) == changed


@pytest.mark.parametrize(
    "text",
    [
        "Link.nr(prbs=8, symbols=7, dmrs_symbols=(0, 4), dmrs_type=2, hops=2, bits=9, antennas=2)",
        "Link.nr(prbs=1, symbols=2, dmrs_symbols=(), bits=9, sync='perfect')",
        "Link.ofdm(subcarriers=12, symbols=20, bits=9, constellation='bpsk')",
        "Link.ofdm(subcarriers=12, symbols=2, pilot_spacing=1, bits=9)",
        "Link.ofdm(subcarriers=5, symbols=2, pilot_spacing=3, pilots=(1.0, -1.0), bits=9)",
        "Link(blocklength=8, blocks=1, pilots=2, bits=3, max_delay=0.0, pilot_positions=(0, 5), "
        "tracking='pilots', subcarriers=4)",
        "Link(blocklength=8, blocks=1, pilots=2, bits=3, max_delay=0.0, tracking='pilots', "
        "subcarriers=4)",
    ],
)
def test_a_link_prints_as_the_call_that_makes_it(text):
    assert repr(eval(text, {"Link": sb.Link})) == text


@pytest.mark.parametrize(
    ("positions", "words"),
    [
        ([12, 13, 18, 19], "2 of every 6 subcarriers in symbol 1"),
        (range(24), "all subcarriers in symbols 0 and 1"),
        (range(0, 120, 24), "1 of every 12 subcarriers in symbols 0:8:2"),
        ([0, 4, 8, 14, 18, 22], "the resource elements 0:8:4 14:22:4"),
        (
            [k * k for k in range(1, 99)],
            "the resource elements 1 4 9 16 25 36 49 64 81 100 121 ... 9604",
        ),
    ],
)
def test_a_pattern_is_told_in_a_few_words(positions, words):
    assert pattern_words(positions, 12) == words


@pytest.mark.parametrize(
    "call",
    [
        lambda: sb.estimation_error(SLOT, 0),
        lambda: sb.receive_pilots(SLOT, 0, 1),
        lambda: sb.detection_threshold(SLOT),
        lambda: sb.conditional_error(SLOT, 0, [1], [1], [0], s=1),
        lambda: sb.error_probability(SLOT, 0, synchronizer=sb.synchronize),
        lambda: sb.loss_budget(SLOT, 0.1, synchronizer=lambda samples, pilots: None),
    ],
)
def test_the_functions_of_a_single_carrier_refuse_ofdm(call):
    with pytest.raises(ValueError, match="subcarriers is 12, but must be unset"):
        call()
