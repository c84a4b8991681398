"""Link as a value: its defaults, its normal form, and what follows from its fields."""

import copy
import dataclasses
import math
import pickle

import numpy as np
import pytest

import syncbound as sb
from common import PAPER
from syncbound import reference
from syncbound._api.link import native
from syncbound._schema.fields import FIELDS

FOUR = PAPER.replace(pilots=4)
POSITIONS = (0, 1, 70, 71)
UNUSUAL = sb.Link(
    blocklength=60,
    blocks=2,
    pilots=[1, 2j, -1],
    bits=9,
    sync="per_block",
    upsampling=3,
    max_delay=2.5,
    data_interference=False,
    slip="erase",
    timing_std=0.1,
    constellation=[0, 1, 2j],
    antennas=2,
    rician_k=math.inf,
)


def test_derived_quantities():
    assert (PAPER.data_symbols, PAPER.rate) == (57, 30 / 288)
    assert (UNUSUAL.data_symbols, UNUSUAL.rate) == (27, 9 / 60)


def test_link_is_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        PAPER.bits = 31


def test_link_shares_no_array_with_its_caller():
    pilots = np.array([1.0, 1.0, -1.0])
    link = PAPER.replace(pilots=pilots)
    pilots[0] = 7
    link.pilot_sequence[1] = 7
    assert link.pilots == (1, 1, -1)
    assert link.pilot_sequence.tolist() == [1, 1, -1]


def test_replace_makes_a_new_checked_link():
    assert PAPER.replace(blocks=8).data_symbols == 21
    assert PAPER.blocks == 4
    with pytest.raises(ValueError, match="multiple of blocks"):
        PAPER.replace(blocks=5)
    with pytest.raises(TypeError, match="did you mean 'blocks'"):
        PAPER.replace(block=8)


@pytest.mark.parametrize(
    ("field", "clean", "written"),
    [
        ("blocklength", 288, [288.0, np.int16(288), np.float32(288), np.array(288)]),
        ("pilots", 7, [7.0, np.uint8(7), np.array(7)]),
        ("pilots", (1.0, -1.0), [[1, -1], np.int8([1, -1]), np.complex64([1, -1])]),
        ("sync", "per_block", ["per-block", "PER_BLOCK", " Per-Block "]),
        ("slip", "erase", ["Erase", np.str_("erase")]),
        ("constellation", "16qam", ["16QAM", "16-QAM", "QAM16", "qam_16", "16 QAM"]),
        ("constellation", "qpsk", ["4qam", "QAM-4", "4PSK"]),
        ("constellation", "32psk", ["32-PSK", "psk32"]),
        ("max_delay", 3.0, [3, np.float32(3)]),
        ("data_interference", False, [np.False_]),
    ],
)
def test_ways_of_writing_a_field_give_the_same_link(field, clean, written):
    expected = PAPER.replace(**{field: clean})
    for value in written:
        link = PAPER.replace(**{field: value})
        assert (link, hash(link), repr(link)) == (expected, hash(expected), repr(expected))
    assert getattr(expected, field) == clean


def test_links_that_differ_are_different_keys():
    assert len({PAPER, PAPER.replace(), PAPER.replace(bits=31), UNUSUAL}) == 3


@pytest.mark.parametrize("link", [PAPER, UNUSUAL])
@pytest.mark.parametrize(
    "duplicate",
    [
        lambda link: pickle.loads(pickle.dumps(link)),
        copy.deepcopy,
        lambda link: eval(repr(link), {"Link": sb.Link, "inf": math.inf}),
    ],
    ids=["pickle", "deepcopy", "repr"],
)
def test_a_duplicate_is_equal_and_works(link, duplicate):
    twin = duplicate(link)
    assert twin == link
    assert np.array_equal(
        sb.receive_pilots(twin, 0, 2).samples, sb.receive_pilots(link, 0, 2).samples
    )


@pytest.mark.parametrize("scale", [1e-200, 1, 1e25])
def test_own_pilots_are_scaled_to_unit_power(scale):
    sequence = PAPER.replace(pilots=scale * np.array([3, 4j])).pilot_sequence
    assert sequence == pytest.approx(np.array([3, 4j]) / math.sqrt(12.5))


def test_real_pilots_give_a_real_array():
    assert PAPER.pilot_sequence.dtype == np.float64


@pytest.mark.parametrize("fields", [{"sync": "perfect"}, {"timing_std": 0.1}])
def test_no_pilots_are_needed_where_nothing_is_estimated(fields):
    link = PAPER.replace(pilots=0, **fields)
    assert (link.data_symbols, link.pilot_sequence.size) == (72, 0)


def test_each_field_reaches_the_core_under_its_name():
    numbers = {"blocklength": 60, "blocks": 3, "bits": 7, "upsampling": 4, "antennas": 2}
    numbers |= {"max_delay": 2.5, "timing_std": 0.25, "rician_k": 1.5, "data_interference": False}
    points = {"pilots": [1, 1j], "constellation": [1, -1, 2j]}
    core = native(sb.Link(**numbers, **points, sync="per_block", slip="erase"))
    found = {name: getattr(core, name) for name in FIELDS}
    assert found.items() >= numbers.items()
    assert {name: found[name] for name in points} == points
    assert (core.sync.name, core.slip.name) == ("per_block", "erase")


@pytest.mark.parametrize(
    ("word", "bits"),
    [
        ("0x1ACFFC1D", "00011010110011111111110000011101"),
        ("0X00f", "000000001111"),
        ("0x1a cf_Fc", "000110101100111111111100"),
        ("0b1110010", "1110010"),
        (" 0B0001_10 ", "000110"),
        ("0b00", "00"),
    ],
)
def test_a_sync_word_is_its_bits_as_signs(word, bits):
    link = PAPER.replace(pilots=word)
    assert link == PAPER.replace(pilots=[1 - 2 * int(bit) for bit in bits])
    assert pickle.loads(pickle.dumps(link)) == link


@pytest.mark.parametrize(
    ("pilots", "cause"),
    [
        ([1, 1, 0, 1], "look like bits"),
        (2 * np.array([1, 0, 1], np.uint8) - 1, "255 looks like a -1 .* uint8"),
        (2 * np.array([1, 0, 1], np.uint64) - 1, "uint64"),
        (bytearray.fromhex("1ACFFC1D"), "write 0x1ACFFC1D"),
        ([5, 13, 21], "counts to try"),
        ([15], "counts to try"),
        ([1, 1010, 1100], "groups of bits"),
        ([1, 0, -0.6, 0.8, 0.28, 0.96], "I and Q in turns"),
    ],
)
def test_suspect_pilots_are_kept_and_warn_once_at_the_caller(pilots, cause):
    with pytest.warns(sb.InputWarning, match=f"{len(pilots)} real amplitude.*{cause}") as caught:
        link = PAPER.replace(pilots=pilots).replace(bits=20)
    assert link.pilots == tuple(map(float, pilots))
    assert [one.filename for one in caught] == [__file__]


@pytest.mark.parametrize(
    "pilots",
    [[1, 1, 1], [1, 0, -1, 1], [32767, -32767], [-3, -1, 1, 3], [0.5, 0, 0.5], [2 + 2j, 4]],
    ids=str,
)
def test_usual_pilots_get_no_warning(pilots, recwarn):
    assert PAPER.replace(pilots=pilots).pilots == tuple(pilots)
    assert not recwarn


@pytest.mark.parametrize("size", [16, 32])
def test_a_named_psk_is_its_points(size):
    points = np.exp(2j * np.pi * np.arange(size) / size)
    named, own = (PAPER.replace(constellation=one) for one in (f"PSK{size}", points))
    channel = 10, [1] * 4, [1 + 0.05j] * 4, 0.1
    expected = sb.conditional_error(own, *channel, s=0.05)
    assert 0 < expected < 1
    assert sb.conditional_error(named, *channel, s=0.05) == pytest.approx(expected, rel=1e-9)
    assert reference._link.constellation_points(named) == pytest.approx(points)


@pytest.mark.parametrize(
    "positions",
    [list(POSITIONS), np.array(POSITIONS, np.uint8), np.array(POSITIONS, float), [0j, 1, 70, 71]],
)
def test_positions_have_one_form(positions):
    link = FOUR.replace(pilot_positions=positions)
    assert repr(link.pilot_positions) == repr(POSITIONS)
    assert hash(link) == hash(FOUR.replace(pilot_positions=POSITIONS))


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ([], "a flat list of 1 to 4096 symbol indices"),
        (3, "a flat list"),
        (None, "a flat list"),
        ([[0, 1], [2, 3]], "a flat list"),
        (range(5000), "a flat list"),
        ("end", "'midamble', 'ends'"),
        (np.arange(72) < 4, "np.flatnonzero"),
        ([0, 1, 2, 3j], "entry 3 is 3j"),
        ([0, 1, 2.5, 3], "entry 2 is 2.5"),
        ([0, 1, np.nan, 3], "entry 2 is nan"),
        ([-1, 1, 2, 3], "entry 0 is -1"),
        ([0, 1, 2, 2**40], "entry 3 is 1099511627776"),
        ([0, 1, 1, 3], "entry 2 is 1, but must be above"),
        ([3, 2, 1, 0], "entry 1 is 2, but must be above"),
        ([1, 2, 71, 72], "entry 3 is 72, .* 0 to 71"),
        ([0, 1, 2], "is 3, but must be the number of pilots"),
    ],
    ids=str,
)
def test_bad_positions_are_refused(positions, message):
    with pytest.raises((ValueError, TypeError), match=f"pilot_positions.*{message}"):
        FOUR.replace(pilots=4, pilot_positions=positions)


def test_a_named_layout_follows_the_optimised_count():
    link = PAPER.replace(pilot_positions="ends", max_frequency_offset=0.003, max_delay=2)
    best = sb.error_probability(link, 0, optimize_pilots=[2, 16, 60], rtol=0.2).link
    assert best == link.replace(pilots=16)
    assert best.pilot_places == (*range(8), *range(64, 72))


def test_listed_positions_set_the_number_of_pilots():
    link = sb.Link(blocklength=288, blocks=4, bits=30, pilot_positions=POSITIONS)
    assert (
        link == FOUR.replace(pilot_positions=POSITIONS) == PAPER.replace(pilot_positions=POSITIONS)
    )
    assert link.replace(pilot_positions="ends").pilots == 4
    with pytest.raises(TypeError, match="pilots is missing, but must be given unless"):
        sb.Link(blocklength=288, blocks=4, bits=30, pilot_positions="ends")


def test_listed_positions_never_replace_a_sequence_of_pilots():
    own = PAPER.replace(pilots=[1, 1j, -1, 1j])
    assert own.replace(pilot_positions=POSITIONS).pilots == own.pilots
    with pytest.raises(ValueError, match=r"is 3, but must be the number of pilots \(4\)"):
        own.replace(pilot_positions=[0, 1, 2])


def test_a_pickle_without_the_later_fields_gets_their_defaults(monkeypatch):
    state = {name: getattr(PAPER, name) for name in FIELDS[: FIELDS.index("doppler")]}
    with monkeypatch.context() as patch:
        patch.setattr(sb.Link, "__getstate__", lambda link: state)
        stored = pickle.dumps(PAPER)
    assert b"doppler" not in stored
    assert pickle.loads(stored).replace(bits=8) == PAPER.replace(bits=8)
