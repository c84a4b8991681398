"""The choice of a bound in the shell, scenarios, sweeps and plots."""

import re
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import syncbound as sb
from common import awgn
from sweeping import records
from sweeping import run as sweep

CODE = "--awgn --blocklength 128 --code-rate 1/2"
LINK = awgn(128, 64)
NAMES = {
    "rcus": "RCUs",
    "rcu": "RCU,",
    "converse": "converse",
    "normal_approximation": "normal approximation",
    "outage": "outage",
}
FADING = "--blocklength 64 --blocks 2 --pilots 0 --sync perfect --bits 16"


@pytest.mark.parametrize("bound", NAMES)
def test_every_answer_says_which_bound_it_is(run, bound):
    for question in (
        "error --snr-db 5 --rtol 0.2",
        "error --snr-db 4 5 --rtol 0.2",
        "snr --target 0.1 --atol-db 0.5",
        "bits --snr-db 5 --target 0.1 --rtol 0.2",
    ):
        status, out, _ = run(f"{question} {FADING} --bound {bound.replace('_', '-')}")
        (line,) = (line for line in out.splitlines() if line.startswith("Bound"))
        assert (status, NAMES[bound] in line) == (0, True)


def test_a_result_prints_its_bound():
    assert "bound=converse" in str(sb.required_snr(LINK, 1e-3, bound="converse"))
    assert "bound=converse" in str(sb.max_bits(LINK, 0, 1e-3, bound="converse"))


def test_several_bounds_give_what_each_gives_alone(run, as_json):
    line = f"error {CODE} --ebn0-db 2 3 --s 0.9 --method exact"
    found = as_json(f"{line} --bound rcus,converse --bound Normal-Approximation")
    alone = sb.error_probability(LINK, ebn0_db=[2, 3], s=0.9, method="exact")
    assert (found["bound"], found["value"]) == ("rcus", alone.value.tolist())
    for bound in ("converse", "normal_approximation"):
        alone = sb.error_probability(LINK, ebn0_db=[2, 3], bound=bound)
        assert (found[bound]["bound"], found[bound]["value"]) == (bound, alone.value.tolist())
    heading = run(f"error {FADING} --snr-db 4 5 --rtol 0.2 --bound all")[1].splitlines()[0]
    assert set(NAMES) < set(heading.split())
    short = "error --awgn --blocklength 16 --bits 16 --snr-db 6 --constellation 16qam --rtol 0.3"
    out = run(f"{short} --bound all")[1]
    assert "Converse" not in out
    assert re.search(r"\nOutage probability +0\n", out)


def test_searches_take_several_bounds(run, as_json):
    found = as_json(f"snr {CODE} --target 1e-3 --bound rcus converse")
    assert found["converse"]["snr_db"] == sb.required_snr(LINK, 1e-3, bound="converse").snr_db
    line = "bits --awgn --blocklength 128 --target 1e-3 --bound rcus converse --snr-db 0"
    most = sb.max_bits(LINK, 0, 1e-3, bound="converse").bits
    assert f"{most} bits for" in run(line)[1]
    assert str(most) in run(f"{line} 1")[1].splitlines()[1].split()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("error --snr-db 0 --bound rcuu", "bound is 'rcuu', but must be one of"),
        ("error --snr-db 0 --bound converse --s 0.5", "s is 0.5"),
        ("budget --target 0.1 --bound rcus rcu", "one in a budget"),
    ],
)
def test_a_choice_without_a_meaning_is_refused(run, line, message):
    status, _, err = run(line)
    assert (status, message in err) == (2, True), err


def test_a_curve_has_a_gap_to_each_bound(run, as_json, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "data/curves/code.csv", tmp_path)
    line = f"error {CODE} --compare code.csv --bound rcus converse"
    found = as_json(line)
    for near, far in zip(found["compare"], found["converse"]["compare"], strict=True):
        least = sb.required_snr(LINK, far["error_rate"], bound="converse").snr_db
        assert near["gap_db"] < far["gap_db"] == far["snr_db"] - least
    assert "to converse" in run(f"{line} --plot gap.svg")[1]
    assert "RCUs bound" in (tmp_path / "gap.svg").read_text()


def test_a_sweep_varies_the_bound_and_the_codebook(tmp_path):
    grid = {"bound": ["rcus", "converse"], "constellation": ["bpsk", "gaussian"], "snr_db": [-1, 0]}
    rows, _ = sweep(tmp_path / "rows.csv", grid, LINK)
    for row in rows:
        link = LINK.replace(constellation=row["constellation"])
        alone = sb.error_probability(link, row["snr_db"], bound=row["bound"])
        assert (row["status"], row["result_value"]) == ("ok", alone.value)
    assert sweep(tmp_path / "rows.csv", grid, LINK) == (rows, 0)
    labels = sb.plot.sweep(rows, ax=Figure().subplots()).get_legend_handles_labels()[1]
    assert "constellation=gaussian, bound=converse" in labels


def test_a_scenario_takes_them_and_draws_eb_n0(run, tmp_path):
    text = 'question = "snr"\ntarget = 1e-3\nbound = "Normal-Approximation"\n[link]\nawgn = true\n'
    text += 'constellation = "Gaussian"\n[sweep]\nblocklength = [64, 128]\n'
    (tmp_path / "study.toml").write_text(text)
    assert run("sweep study.toml --output rows.csv --plot rows.svg --plot-ebn0")[0] == 0
    assert {row["bound"] for row in records(tmp_path / "rows.csv")} == {"normal_approximation"}
    assert "Required $E_b/N_0$" in (tmp_path / "rows.svg").read_text()


def test_the_shell_takes_a_gaussian_codebook(run):
    line = "error --awgn --blocklength 128 --snr-db 0 --constellation gaussian"
    assert "Gaussian codebook" in run(f"{line} --bits 64")[1]
    status, _, err = run(f"{line} --code-rate 1/2")
    assert (status, "give bits" in err) == (2, True)


def test_a_plot_names_each_bound():
    results = [sb.error_probability(LINK, [-1, 0], bound=bound) for bound in ("rcus", "converse")]

    def legend(drawn, **options):
        ax = sb.plot.error_probability(drawn, ax=Figure().subplots(), **options)
        return ax.get_legend_handles_labels()[1]

    assert legend(results) == ["RCUs bound", "converse"]
    assert legend(results, label="mine") == ["mine, RCUs bound", "mine, converse"]
    assert (legend(results[0]), legend(results[1])) == ([], ["converse"])
