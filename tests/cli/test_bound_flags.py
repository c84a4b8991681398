"""The choice of one or several bounds on the command line."""

import re
import shutil
from pathlib import Path

import pytest

import syncbound as sb
from common import awgn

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
