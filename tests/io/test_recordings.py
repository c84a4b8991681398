"""`read_recording` reads files as receivers save them."""

import hashlib
import json
import sys
import tarfile
import wave

import numpy as np
import pytest

import syncbound as sb
from air import WORD, burst, noise

SAMPLES = (10 * burst(2000, 200.5) + noise(2000)) / 16
PAIRS = np.column_stack([SAMPLES.real, SAMPLES.imag])


def encoded(values, kind):
    """Returns the bytes of values whose full scale is 1."""
    kind = np.dtype(kind)
    if kind.kind != "f":
        full_scale = 2 ** (8 * kind.itemsize - 1)
        values = np.round(values * full_scale + (full_scale - 0.5) * (kind.kind == "u"))
    return values.astype(kind).tobytes()


def assert_holds(recording, samples, sample_rate=None):
    np.testing.assert_allclose(recording.samples, samples, atol=0.006)
    assert np.iscomplexobj(recording.samples) == np.iscomplexobj(samples)
    assert (len(recording), recording.sample_rate) == (samples.shape[-1], sample_rate)
    options = {"upsampling": 4, "pulse": "rrc", "antennas": samples.size // len(recording)}
    (found,) = sb.find_bursts(recording, WORD, **options)
    assert found.time == pytest.approx(200.5, abs=0.1)


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@pytest.fixture
def save_sigmf(save):
    def save_sigmf(data, datatype="cf32_le", captures=({},), annotations=(), **fields):
        fields = {"datatype": datatype, "sample_rate": 4800, "version": "1.0.0"} | fields
        meta = {
            "global": {f"core:{name}": value for name, value in fields.items()},
            "captures": [{"core:sample_start": 0} | capture for capture in captures],
            "annotations": annotations,
        }
        save("a.sigmf-data", data)
        return save("a.sigmf-meta", json.dumps(meta).encode())

    return save_sigmf


@pytest.fixture
def save_wav(tmp_path):
    def save_wav(columns):
        with wave.open(str(tmp_path / "a.wav"), "wb") as file:
            file.setparams((columns.shape[1], 2, 4800, 0, "NONE", ""))
            file.writeframes(encoded(columns, "<i2"))
        return tmp_path / "a.wav"

    return save_wav


@pytest.mark.parametrize(
    ("suffix", "kind"),
    [
        ("cf32", "<f4"),
        ("cf64", "<f8"),
        ("cs16", "<i2"),
        ("cs8", "i1"),
        ("CU8", "u1"),
        ("cfile", "f"),
    ],
)
def test_raw_files_by_name_or_format(save, suffix, kind):
    assert_holds(sb.read_recording(save(f"a.{suffix}", encoded(PAIRS, kind))), SAMPLES)
    assert_holds(sb.read_recording(str(save("a.wav", encoded(PAIRS, kind))), suffix), SAMPLES)


@pytest.mark.parametrize(
    ("datatype", "kind"),
    [
        ("cf32_le", "<f4"),
        ("cf64_be", ">f8"),
        ("ci32_le", "<i4"),
        ("ci16_le", "<i2"),
        ("cu16_be", ">u2"),
        ("ci8", "i1"),
        ("cu8", "u1"),
        ("rf32_le", "<f4"),
        ("ri16_le", "<i2"),
    ],
)
def test_sigmf_in_its_data_types(save_sigmf, datatype, kind):
    numbers, samples = (PAIRS, SAMPLES) if datatype[0] == "c" else (SAMPLES.real,) * 2
    assert_holds(sb.read_recording(save_sigmf(encoded(numbers, kind), datatype)), samples, 4800)


def test_sigmf_by_its_data_file_or_in_an_archive(save_sigmf, tmp_path):
    meta = save_sigmf(encoded(PAIRS, "<f4"))
    with tarfile.open(tmp_path / "b.sigmf", "w") as archive:
        for suffix in (".sigmf-meta", ".sigmf-data"):
            archive.add(meta.with_suffix(suffix), f"b/b{suffix}")
    for path in (meta.with_suffix(".sigmf-data"), tmp_path / "b.sigmf"):
        assert_holds(sb.read_recording(path), SAMPLES, 4800)


def test_sigmf_with_a_header_and_two_channels(save_sigmf):
    data = b"head" + encoded(np.hstack([PAIRS, -PAIRS]), "<f4")
    meta = save_sigmf(data, captures=[{"core:header_bytes": 4}], num_channels=2)
    assert_holds(sb.read_recording(meta), np.array([SAMPLES, -SAMPLES]), 4800)


def test_a_wav_file_is_real_in_mono_and_complex_in_stereo(save_wav):
    assert_holds(sb.read_recording(save_wav(PAIRS[:, :1])), SAMPLES.real, 4800)
    assert_holds(sb.read_recording(save_wav(PAIRS)), SAMPLES, 4800)
    with pytest.warns(sb.InputWarning, match="two equal channels"):
        assert_holds(sb.read_recording(save_wav(PAIRS[:, [0, 0]])), SAMPLES.real, 4800)


@pytest.mark.parametrize("array", [SAMPLES, SAMPLES.astype(">c8"), SAMPLES[None], PAIRS])
def test_npy_files(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert_holds(sb.read_recording(tmp_path / "a.npy"), SAMPLES)


def test_a_truncated_file_gives_a_warning_and_the_rest(save, save_wav, save_sigmf):
    whole = encoded(PAIRS, "<f4")
    with pytest.warns(sb.InputWarning, match="truncated.*1,999 whole samples"):
        assert_holds(sb.read_recording(save("a.cf32", whole[:-3])), SAMPLES[:-1])
    cut = save("b.wav", save_wav(PAIRS).read_bytes()[:-400])
    with pytest.warns(sb.InputWarning, match="truncated: its 1,900 samples"):
        assert_holds(sb.read_recording(cut), SAMPLES[:-100], 4800)
    note = {"core:sample_start": 1900, "core:sample_count": 100}
    for fields in ({"sha512": hashlib.sha512(whole).hexdigest()}, {"annotations": [note]}):
        sb.read_recording(save_sigmf(whole, **fields))
        with pytest.warns(sb.InputWarning, match="may be truncated"):
            assert_holds(sb.read_recording(save_sigmf(whole[:-8], **fields)), SAMPLES[:-1], 4800)


def test_bytes_with_the_wrong_sign_give_a_warning(save):
    with pytest.warns(sb.InputWarning, match="read as cs8, but its bytes look like cu8"):
        sb.read_recording(save("a.cs8", encoded(PAIRS, "u1")))


def test_a_file_that_shrinks_during_the_search_is_an_error(save):
    recording = sb.read_recording(save("a.cf32", encoded(np.tile(PAIRS, (200, 1)), "<f4")))
    save("a.cf32", encoded(PAIRS, "<f4"))
    with pytest.raises(ValueError, match="has become shorter"):
        sb.find_bursts(recording, WORD, upsampling=4)


@pytest.mark.parametrize(
    ("name", "content", "format", "message"),
    [
        ("a.bin", b"1234", None, "give its format, which is one of sigmf, wav, npy, cf32"),
        ("a.cf32", b"1234", "cs12", "format is 'cs12', but must be one of"),
        ("a.cf32", b"", None, "has no samples"),
        ("a.wav", b"1234" * 99, None, "cannot be read as a WAV file"),
        ("a.npy", b"1234" * 99, None, "is truncated, or is no .npy file"),
        ("a.sigmf-meta", b'{"global": {', None, "cannot be read as SigMF"),
        ("a.sigmf-meta", b'{"global": {}}', None, "its samples are missing"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused(save, name, content, format, message):
    with pytest.raises(ValueError, match=message):
        sb.read_recording(save(name, content), format)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"datatype": "ci12_le"}, "core:datatype is 'ci12_le', but must be"),
        ({"sample_rate": -1}, "core:sample_rate is -1"),
        ({"num_channels": 0}, "core:num_channels is 0"),
    ],
)
def test_bad_sigmf_fields_are_named(save_sigmf, fields, message):
    with pytest.raises(ValueError, match=message):
        sb.read_recording(save_sigmf(bytes(64), **fields))


def test_a_missing_library_is_named_with_its_extra(save_wav, monkeypatch):
    monkeypatch.setitem(sys.modules, "soundfile", None)
    with pytest.raises(ImportError, match=r"soundfile.*syncbound\[recordings\]"):
        sb.read_recording(save_wav(PAIRS))
