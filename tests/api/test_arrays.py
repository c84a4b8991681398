"""Arrays of any layout, dtype and batch shape go in, and arrays of SNRs give arrays."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import syncbound as sb
from common import SMALL, awgn, close_to, complex_normal

RNG = np.random.default_rng(0)
# Small whole numbers, which every dtype holds exactly.
GAIN, ESTIMATE = RNG.integers(1, 3, (2, 5, 3)).astype(float)
TIMING = RNG.choice([0.0, 0.0, 2.0], (5, 3))
SAMPLES = RNG.integers(0, 9, (5, 3, 10)).astype(float)
PILOTS = np.array([1.0, 3.0, 2.0])


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1).reshape(values.shape)


FORMS = {
    "list": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "strided": lambda values: np.repeat(values, 2, axis=-1)[..., ::2],
    "reversed": lambda values: np.flip(np.flip(values).copy()),
    "read-only": read_only,
    "unaligned": unaligned,
    "masked, with no entry masked": np.ma.array,
    **{
        str(kind): lambda values, kind=kind: values.astype(kind)
        for kind in (">f8", "float16", "float32", "longdouble", "int8", "uint64", "object")
    },
}


def everything(form):
    window = {"upsampling": 2, "joint": False}
    found = sb.synchronize(form(SAMPLES), form(PILOTS), max_delay=2, **window)
    bound = sb.cramer_rao(form(PILOTS), form(GAIN), form(TIMING), **window)
    return [
        sb.conditional_error(SMALL, -8, form(GAIN), form(ESTIMATE), form(TIMING), s=0.5),
        sb.error_probability(awgn(32, 16), form(PILOTS)).value,
        SMALL.replace(pilots=form(PILOTS), constellation=form(PILOTS)).pilot_sequence,
        *dataclasses.astuple(found),
        *dataclasses.astuple(bound),
    ]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore::syncbound.InputWarning")  # Unsigned types need such pilots.
def test_layout_and_dtype_do_not_matter(form):
    for found, expected in zip(everything(FORMS[form]), everything(np.copy), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("kind", [np.complex64, np.clongdouble, ">c16", object])
def test_complex_dtypes(kind):
    samples = SAMPLES + 1j * SAMPLES[::-1]
    found, expected = (
        sb.synchronize(values, PILOTS, upsampling=2, max_delay=2).gain
        for values in (samples.astype(kind), samples)
    )
    assert np.array_equal(found, expected)


def test_pandas_objects():
    frames = map(pd.DataFrame, (GAIN, ESTIMATE, TIMING))
    assert np.array_equal(
        sb.conditional_error(SMALL, pd.Series(range(5)), *frames, s=0.5),
        sb.conditional_error(SMALL, range(5), GAIN, ESTIMATE, TIMING, s=0.5),
    )


def test_inputs_are_left_as_they_were():
    gain = GAIN.astype(complex)
    sb.conditional_error(SMALL, np.arange(5.0), gain, gain, TIMING, s=0.5)
    assert np.array_equal(gain, GAIN)


@pytest.mark.parametrize("antennas", [1, 3])
@pytest.mark.parametrize("batch", [(), (1,), (0,), (2, 0), (17,), (2, 1, 3)], ids=str)
def test_a_batch_is_its_packets_one_by_one(batch, antennas):
    rng = np.random.default_rng(1)
    link, shape = SMALL.replace(antennas=antennas), (*batch, 3, *[antennas] * (antennas > 1))
    gain, samples = complex_normal(rng, *shape), complex_normal(rng, *shape, 10)
    timing = rng.uniform(0, 0.4, (*batch, 3))
    options = {"upsampling": 2, "joint": False, "antennas": antennas}

    def results(index):
        found = sb.synchronize(samples[index], PILOTS, max_delay=2, **options)
        bound = sb.cramer_rao(PILOTS, gain[index], timing[index], **options)
        error = sb.conditional_error(link, -4, gain[index], gain[index], timing[index], s=0.5)
        return error, found.delay, found.gain, bound.delay, bound.gain, bound.fisher

    together = results(...)
    size = 3 * (2 * antennas + 1)
    shapes = [batch, timing.shape, shape, timing.shape, shape, (*batch, size, size)]
    assert [part.shape for part in together] == shapes
    for index in np.ndindex(batch):
        for part, alone in zip(together, results(index), strict=True):
            np.testing.assert_allclose(part[index], alone, rtol=1e-6)


def test_one_packet_gives_a_float():
    assert isinstance(sb.conditional_error(SMALL, 0, GAIN[0], GAIN[0], 0, s=1), float)


@pytest.mark.parametrize("antennas", [1, 2])
def test_conditional_error_broadcasts_snrs_and_channels(antennas):
    link = SMALL.replace(antennas=antennas)
    gain = GAIN if antennas == 1 else np.stack([GAIN, 1j * ESTIMATE], axis=-1)
    snr_db, timing = [-14, -11], [0, 0.1, 0.2, 0.3]
    values = sb.conditional_error(
        link, np.reshape(snr_db, (2, 1, 1)), gain, gain[0], np.reshape(timing, (4, 1, 1)), s=0.5
    )
    assert values.shape == (2, 4, 5)
    for i, j, k in np.ndindex(values.shape):
        alone = sb.conditional_error(link, snr_db[i], gain[k], gain[0], [timing[j]] * 3, s=0.5)
        assert values[i, j, k] == close_to(alone, 1e-6)


@pytest.mark.parametrize("shape", [(0,), (1,), (2, 1, 2)], ids=str)
@pytest.mark.parametrize(
    "call",
    [
        lambda snr_db: sb.error_probability(SMALL, snr_db, rtol=0.2),
        lambda snr_db: sb.error_probability(awgn(32, 8), snr_db, optimize_pilots=[1, 2]),
        lambda snr_db: sb.converse(awgn(32, 16), snr_db),
        lambda snr_db: sb.max_bits(awgn(32, 16), snr_db, 1e-2),
        lambda snr_db: sb.estimation_error(SMALL, snr_db, samples=50),
    ],
    ids=["error_probability", "optimize_pilots", "converse", "max_bits", "estimation_error"],
)
def test_an_array_of_snrs_gives_each_snrs_own_result(call, shape):
    def leaves(result):
        if isinstance(result, tuple):
            return [leaf for part in result for leaf in leaves(part)]
        if dataclasses.is_dataclass(result) and not isinstance(result, sb.Link):
            return leaves(tuple(one for name, one in vars(result).items() if name != "bound"))
        return [result]

    snr_db = np.arange(np.prod(shape), dtype=float).reshape(shape)
    together = leaves(call(snr_db))
    assert all(isinstance(leaf, sb.Link) or leaf.shape == shape for leaf in together)
    for index in np.ndindex(shape):
        picked = [leaf if isinstance(leaf, sb.Link) else leaf[index] for leaf in together]
        assert picked == leaves(call(snr_db[index]))
