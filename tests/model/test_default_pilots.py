"""The default pilot sequences. Published results depend on them, so they can never change."""

import hashlib
import itertools

import numpy as np
import pytest

import syncbound as sb


def default_pilots(count):
    return sb.Link(blocklength=count + 1, blocks=1, pilots=count, bits=1).pilot_sequence


def signs(count):
    return "".join({1: "+", -1: "-"}[pilot] for pilot in default_pilots(count))


def sidelobe_energy(sequence):
    return np.sum(np.correlate(sequence, sequence, "full")[len(sequence) :] ** 2)


@pytest.mark.parametrize(
    "expected",
    [
        "+",
        "+-",
        "++-",
        "++-+",
        "+++-+",
        "+++-+-",
        "+++--+-",
        "+++-+--+",
        "+++-+-++-",
        "++++--+-+-",
        "+++---+--+-",
        "++++-+-++--+",
        "+++++--++-+-+",
        "+++++--++-+-+-",
        "--+--++-+-++++-",
        "--++---+-+++++-+",
        "+--+++++---++-+++-+-+----+--+-+",
    ],
    ids=len,
)
def test_short_sequences_are_pinned(expected):
    assert signs(len(expected)) == expected


def test_longer_sequences_are_pinned():
    text = " ".join(map(signs, [*range(17, 131), 254, 255, 256, 511, 1000, 1023, 2047, 4095, 4096]))
    assert hashlib.sha256(text.encode()).hexdigest()[:32] == "d5f321c72b8679b6406bc409e60eb3e2"


@pytest.mark.parametrize("degree", range(2, 13))
def test_lengths_below_a_power_of_two_give_m_sequences(degree):
    sequence = default_pilots(2**degree - 1)
    periodic = np.fft.ifft(np.abs(np.fft.fft(sequence)) ** 2).real
    assert periodic[1:] == pytest.approx(-1)
    # Only for an m-sequence is the product with a cyclic shift another shift, up to the sign.
    product = sequence * np.roll(sequence, 1)
    overlap = np.fft.ifft(np.fft.fft(product) * np.fft.fft(sequence).conj())
    assert np.abs(overlap).max() == pytest.approx(len(sequence))


@pytest.mark.parametrize("count", [2, 4, 5, 6, 8, 9, 10, 11, 12, 13])
def test_short_sequences_have_the_lowest_possible_sidelobe_energy(count):
    lowest = min(
        sidelobe_energy((1, *rest)) for rest in itertools.product([1, -1], repeat=count - 1)
    )
    assert sidelobe_energy(default_pilots(count)) == lowest


def test_long_sequences_have_under_half_the_sidelobe_energy_of_random_sequences():
    for count in [*range(14, 131), 256, 1000, 4096]:
        assert sidelobe_energy(default_pilots(count)) < count * (count - 1) / 4, count
