"""Reads a code's simulated curve from tables and from simulators' logs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import syncbound as sb
from common import SAMPLES
from syncbound._io.curves import read_curve

CURVES = SAMPLES.parent / "curves"
RATES = [0.412, 0.0985, 0.00921, 0.000265]
DERIVED = ["1-PER", "1 - BLER", "100-PER (%)", "one_minus_fer", "1/FER", "FER success", "FER [dB]"]
DERIVED += ["-log10(FER)", "neg_log_bler", "FER (log10)", "$-\\log_{10}$ FER", "FER (x1e-3)"]
DERIVED += [
    "FER ×10^-3",
    "BLER [10^{-3}]",
    "1000*FER",
    "FER_x1000",
    "FER/1e-3",
    "PER (ppm)",
    "FER ‰",
]
AFF3CT = (
    "#    Es/N0 |    Eb/N0 ||      FRA |       BE |       FE |      BER |      FER ||    ET/RT\n"
)
STATISTICS = """\
#
# -------------|-------------------|---------||----------|----------|--------
#       MODULE |              TASK |   TIMER ||    CALLS |     TIME |   PERC
#      Decoder |       decode_siho |       * ||     1015 |     0.90 |  23.45
#
"""
SIONNA = """\
EbNo [dB] |        BER |       BLER | block errors |  num blocks |    status
----------------------------------------------------------------------------
      1.0 | 9.0000e-02 | 5.0000e-01 |           50 |         100 |iter: 0/100
      1.0 | 8.2400e-02 | 4.1200e-01 |          412 |        1000 |reached target block errors
      2.0 | 1.9700e-02 | 9.8500e-02 |          197 |        2000 |reached max iterations
      6.0 | 0.0000e+00 | 0.0000e+00 |            0 |        2000 |reached max iterations

Simulation stopped as no error occurred @ EbNo = 6.0 dB.
"""


def aff3ct(ebn0_db, frames, errors, end="\n"):
    """A line of AFF3CT's log. Where AFF3CT saw no error, it prints the rate of one error."""
    counts = f"{frames} | {9 * errors} | {errors} | 0.01 | {max(errors, 1) / frames:.2e}"
    return f" {ebn0_db - 3.01:.2f} | {ebn0_db:.2f} || {counts} || 00h00'05{end}"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "code.csv").write_text(text, "utf-8")
        return tmp_path / "code.csv"

    return save


@pytest.mark.parametrize("name", ["code.csv", "aff3ct.txt"])
def test_the_samples_are_read(name):
    curve = read_curve(CURVES / name)
    assert (list(curve.ebn0_db), list(curve.error_rate)) == ([1, 2, 3, 4], RATES)


@pytest.mark.parametrize(
    "text",
    [
        "EbN0,BLER\n1.5,0.25\n2,1e-3\n",
        "ebno_db;per\n1,5;0,25\n2;1E-03\n;\n",
        '"","EbNodB","FER"\n"1",1.5,0.25\n"2",2,0.001\n',
        '"Eb/N0","FER"\n"1,5","0,25"\n"2","0,001"\n',
        ",$E_b/N_0$ [dB],BER,Block error rate\n0,1.5,0.1,0.25\n1,2,0.0001,0.001\n",
        "# Eb/N0 FER\n1.500e+00 2.500e-01\n2.000e+00 1.000e-03\n",
        "% EbN0, FER\n1.5 0.25\n2 0.001 # the last\n",
        "FER vs Eb/N0\n\nEb / N0 (dB)   frame error rate\n1.5 dB\t0.25\n2 dB\t0.001\n",
        "SNR (Eb/N0)  FER\n1,5  0,25\n2  0,001\n",
        "PER (%)\tEb/N0\n25\t1.5\n0.1\t2\n",
        "Eb/N0,FER\ndB,\n1.5,25%\n2,0.1 %\n",
        "Eb/N0,1-FER,FER (n=128),-log10(FER)\n1.5,0.75,0.25,0.6\n2,0.999,0.001,3\n",
        "Eb/N0,log-MAP FER (L=100)\n1.5,0.25\n2,0.001\n",
        "Eb/N0,FER\n1.5,0.5\r1.5,0.3\r1.5,0.25\n2,0\r2,0.001\n",
        "Eb/N0,FER\r1.5,0.25\r2,0.001\r",
        "Eb/N0,errors per frame,FER_low,FER,FER_high\n1.5,3,0.2,0.25,0.3\n2,1,0,0.001,0.002\n",
        "| Eb/N0 | WER |\n|---|---|\n| 1.5 | 0.25 |\n| 2 | 0.001 |\n",
        "EbNo [dB] | BER | BLER | status\n------\n 1.5 | 0.1 | 0.25 |reached\n 2 | 0 | 1e-3 |end\n",
        "sep=;\nrun 7;2024;3\nEb/N0;FER\n1.5;0.25\n2;0.001",
    ],
)
def test_tables_as_people_save_them(saved, text):
    curve = read_curve(saved(text))
    assert (list(curve.ebn0_db), curve.snr_db) == ([1.5, 2], None)
    assert list(curve.error_rate) == [0.25, 0.001]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SNR,FER\n1,0.1\n", "line 1: the heading 'SNR' does not say which SNR it is"),
        ("FER vs Eb/N0\nsnr_db,FER\n1,0.1\n", "line 2: the heading 'snr_db' does not say"),
        ("Eb/N0,BER\n1,0.1\n", "only a bit error rate"),
        ("Eb/N0,value\n1,0.1\n", "no heading names FER"),
        ("1,0.1\n2,0.01\n", "no heading names Eb/N0 or Es/N0"),
        ("", "no heading names"),
        ("Eb/N0,FER\n", "it has 0 points"),
        ("Eb/N0,FER SC,FER SCL\n1,0.1,0.05\n", "both 'FER SC' and 'FER SCL' name FER"),
        ("Eb/N0 (linear),FER\n1,0.1\n", "must be in dB"),
        ("Eb/N0,FER\n1,0.1\n2,12\n", "line 3: FER is 12.0, but must be a probability"),
        ("Eb/N0,FER\n1,O.1\n2,0.1\n", "line 2: FER is 'o.1'"),
        ("Eb/N0,FER\n1,0.1\n,0.01\n", "line 3: Eb/N0 is ''"),
        ("Eb/N0,FER\n#DIV/0!,0.1\n2,0.01\n", "line 2: Eb/N0 is '#div/0!'"),
        ("Eb/N0,FER\n1,5,0,1\n", "line 2: it has 4 cells under 2 headings"),
        ("Eb/N0 BER FER\n1 0.1\n", "line 2: it has 2 cells under 3 headings"),
        ("Eb/N0,FER\n1,0.1\nEb/N0,FER\n1,0.2\n", "line 3: a second table"),
        ("Eb/N0,FER\n1,0.1\n# Es/N0,BLER\n1,0.2\n", "line 3: a second table"),
        *((f"Eb/N0,{heading}\n1,0.5\n", "is not the FER itself") for heading in DERIVED),
        ("code,Eb/N0,FER\na,1,0.4\na,2,0.1\nb,3,0.01\nb,4,0.001", "as in FILE:code=a"),
        ("L,Eb/N0,FER\n1,1,0.4\n8,1,0.2\n1,2,0.1\n8,2,0.01", "from L=1; L=8"),
        ("who,Eb/N0,FER\na,1,0.4\na,2,0.1\nb,1.5,0.3\nb,2.5,0.05", "from who=a; who=b"),
        ("Eb/N0,FER\n1,0.4\n2,0.1\nTotal,0.5", "line 4: Eb/N0 is 'total'"),
        ("Eb/N0 FER\n1 0.4\nand also 2 0.1", "line 3: it has 4 cells"),
        pytest.param("Eb/N0,FER\n" + "1,0.1\n" * 1001, "must have 1 to 1000", id="long"),
    ],
)
def test_what_is_unclear_gets_a_message(saved, text, message):
    with pytest.raises(ValueError, match=r"code\.csv") as caught:
        read_curve(saved(text))
    assert message in str(caught.value)


DONE = [aff3ct(1, 1000, 412), aff3ct(2, 2000, 197), aff3ct(6, 100_000, 0)]


@pytest.mark.parametrize(
    "text",
    [
        AFF3CT + "".join(DONE),
        AFF3CT
        + "".join(aff3ct(at, 10, 7, " *\r") + row for at, row in zip((1, 2, 6), DONE, strict=True)),
        AFF3CT
        + aff3ct(1, 10, 7, " *\n")
        + "".join(DONE[:2])
        + "^C"
        + DONE[2].replace("\n", " x\n"),
        "".join(AFF3CT + row + STATISTICS for row in DONE),
        f"\x1b[1m{AFF3CT}\x1b[0m" + "".join(DONE) + "(II) The simulation took 3 s.\n",
        SIONNA,
        SIONNA.replace("no error occurred", "target BLER is reached"),
    ],
    ids=["no errors", "progress", "interrupted", "statistics", "terminal", "Sionna", "target"],
)
def test_a_simulator_s_log_gives_its_finished_points(saved, text):
    curve = read_curve(saved(text))
    assert (list(curve.ebn0_db), list(curve.error_rate)) == ([1, 2, 6], [*RATES[:2], 0])


@pytest.mark.parametrize(
    ("text", "message", "points"),
    [
        (
            AFF3CT + DONE[0] + aff3ct(2, 10, 7, " *\r"),
            "line 3 was left out, as its point was still",
            1,
        ),
        ("Eb/N0,FER\n1,0.4\n2,\n3,NaN\nNA,0.1", "line 3 was left out.*line 4 .*line 5 ", 1),
        ("0,0.9\nEb/N0,FER\n1,0.4\n", "line 1, above the heading, was left out", 1),
        ("Eb/N0,FER\n1,0.4\n2,0.1\n1,0.2\n2,0.05", "may hold several curves", 4),
        ("Eb/N0,FER\n1,0.4\n2,0.01\n8,0.5\n9,0.05", "may hold several curves", 4),
        ("Eb/N0,FER\n1,0.5\n2,0.9\n3,0.99", "may be a rate of success", 3),
    ],
)
def test_no_row_is_left_out_or_mixed_in_without_a_warning(saved, text, message, points):
    with pytest.warns(sb.InputWarning, match=message):
        assert read_curve(saved(text)).error_rate.size == points


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        ("1.5 0.25\n2 0.001\n", "ebn0,fer"),
        ("# made up\n0.1;1,5;0,25;7\n0.01;2;0,001;7\n", "-,Eb/N0,BLER"),
        ("SNR,FER\n1.5,0.25\n2,0.001\n", "ebn0"),
        ("My code\nx y\n1.5 25\n2 0.1\n", "ebn0,fer%"),
        ("Eb/N0,FER SC,FER SCL\n1.5,0.5,0.25\n2,0.1,0.001\n", "ebn0,-,fer"),
        ("code,Eb/N0,FER\nA,1,0.4\nA,2,0.1\nB,1.5,0.25\nB,2,0.001", "code=b"),
        ("SNR,FER,L\n1.5,0.4,1\n1.5,0.25,8\n2,0.1,1\n2,0.001,8", "ebn0,L=8"),
        ("Eb/N0,FER\n1,0.4\n2,0.1\nEb/N0,BLER\n1.5,0.25\n2,0.001", "table=2"),
    ],
)
def test_columns_are_named_and_curves_picked_after_the_file_s_name(saved, text, suffix):
    curve = read_curve(f"{saved(text)}:{suffix}")
    assert (list(curve.ebn0_db), list(curve.error_rate)) == ([1.5, 2], [0.25, 0.001])


@pytest.mark.parametrize(
    ("suffix", "message"),
    [
        ("code,ebn0,fer,ber", "4 columns are named, but it has 3"),
        ("cod=A", "no column 'cod' to pick rows by: did you mean 'code'"),
        ("code=polar", "no row has code=polar: choose from A, B"),
        ("table=2", "table is '2', but must be from 1 to 1"),
    ],
)
def test_a_suffix_that_does_not_fit_is_refused(saved, suffix, message):
    with pytest.raises(ValueError, match=message):
        read_curve(str(saved("code,Eb/N0,FER\nA,1,0.4\nB,2,0.1")) + f":{suffix}")


def test_a_pandas_table_may_have_the_snr_as_its_index_and_gaps():
    table = pd.read_csv(CURVES / "code.csv")
    indexed = table.set_index(table.columns[0])
    for source in (indexed, indexed.iloc[:, -1], table.set_index(table.columns[0], drop=False)):
        curve = read_curve(source)
        assert (list(curve.ebn0_db), list(curve.error_rate)) == ([1, 2, 3, 4], RATES)
    gapped = table.astype("Float64")
    gapped.iloc[1, -1] = pd.NA
    with pytest.warns(sb.InputWarning, match="row 1 was left out"):
        assert list(read_curve(gapped).ebn0_db) == [1, 3, 4]
    with pytest.raises(ValueError, match="2 curves"):
        read_curve(pd.concat([table, table], keys=["a", "b"], names=["code", None]))


@pytest.mark.filterwarnings("error", "ignore::syncbound.InputWarning")
@settings(max_examples=500)
@given(
    whole=st.sampled_from(
        [SIONNA, "".join(AFF3CT + row + STATISTICS for row in DONE), "c,SNR,FER\na,1,.4\nb,1,.1"]
    ),
    start=st.integers(0, 900),
    damage=st.text('01.,;|\t \n\r"#%-(e*=x\x1b', max_size=5),
    removed=st.integers(0, 30),
    suffix=st.sampled_from(["", "", ":ebn0,fer", ":-,esn0", ":c=a", ":table=2", ":="]),
)
def test_a_damaged_log_is_read_or_refused_by_name(
    tmp_path_factory, whole, start, damage, removed, suffix
):
    path, start = tmp_path_factory.getbasetemp() / "damaged.txt", start % len(whole)
    path.write_text(whole[:start] + damage + whole[start + removed :])
    try:
        rates = read_curve(f"{path}{suffix}").error_rate
        found = ((rates >= 0) & (rates <= 1)).all()
    except ValueError as error:
        found = str(error).startswith(str(path))
    assert found


@pytest.mark.filterwarnings("ignore::syncbound.InputWarning")
@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*'01.,;|\t \n\n"#%-(e', "Es/N0", "FER", "inf", "nan"]), max_size=20)
)
def test_any_text_is_a_curve_or_is_refused(tmp_path_factory, parts):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("Eb/N0,FER\n1,0.5\n" + "".join(parts))
    try:
        curve = read_curve(path)
    except ValueError:
        return
    assert np.isfinite(curve.ebn0_db).all()
    assert ((curve.error_rate >= 0) & (curve.error_rate <= 1)).all()
