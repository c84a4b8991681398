"""The public names. Users' programs depend on them: these lists may grow, and never change.

The formats of files are pinned by the samples in data/sweep.
"""

import inspect
import json
import pickle
import re
from pathlib import Path

import pytest

import air
import syncbound as sb
from common import PAPER, SMALL, awgn
from syncbound import plot, reference
from syncbound._cli import main
from syncbound._schema.fields import FIELDS, LINK_DEFAULTS

DOCS = Path(__file__).parents[2] / "docs"
RELEASED_LINK = (
    "*, blocklength, blocks, pilots=None, bits, sync='joint', upsampling=5, max_delay=12.0, "
    "data_interference=True, slip='decode', timing_std=None, constellation='bpsk', "
    "antennas=1, rician_k=0.0, pulse='rect', roll_off=0.35, max_frequency_offset=0.0, "
    "estimate_frequency=True, pilot_positions='preamble', pilot_boost_db=0.0, false_alarm=None, "
    "doppler=0.0, phase_noise=0.0, max_frequency_drift=0.0, tracking='none'"
)
# A field that has not been released is only a row of the schema, after the released fields.
UNRELEASED = {name: LINK_DEFAULTS[name] for name in FIELDS[RELEASED_LINK.count(",") :]}
RUN = "threads=None, progress=None"
SNRS = "link, snr_db=None, *, ebn0_db=None"
LIMITS = "max_samples=20000000, sampler='auto', time_limit=None"
STOP = f"rtol=0.02, samples=None, {LIMITS}"
OWN = f"synchronizer=None, seed=0, {RUN}"
SEARCH = f"bound='rcus', s=None, method='saddlepoint', {LIMITS}, {OWN}"
CHANNELS = "link, snr_db, gain, gain_estimate, timing_error, *, frequency_error=0.0, s"
CHANNELS += ", method='saddlepoint'"
WINDOWS = "samples, pilots, *, upsampling, max_delay=None, joint=True, antennas=1"
BURST = "max_frequency_offset=0.0, pulse='rect', roll_off=0.35, pilot_positions=None"
WINDOWS += f", {BURST}"
FISHER = f"pilots, gain, delay, *, upsampling, joint=True, antennas=1, {BURST}"
SIGNATURES = {
    sb: {
        "Link": ", ".join([RELEASED_LINK, *(f"{k}={v!r}" for k, v in UNRELEASED.items())]),
        "error_probability": f"{SNRS}, bound='rcus', s=None, method='saddlepoint', {STOP}, "
        f"optimize_pilots=False, {OWN}",
        "converse": f"{SNRS}, {STOP}, seed=0, {RUN}",
        "required_snr": f"link, target, *, atol_db=0.02, optimize_pilots=False, {SEARCH}",
        "loss_budget": "link, target, *, remedies=True, atol_db=0.02, optimize_pilots=False, "
        f"{SEARCH}",
        "max_bits": f"link, snr_db, target, *, optimize_pilots=False, rtol=0.02, {SEARCH}",
        "conditional_error": f"{CHANNELS}, samples=100000, seed=0, {RUN}",
        "receive_pilots": f"link, snr_db, count, *, seed=0, {RUN}",
        "synchronize": f"{WINDOWS}, {RUN}",
        "cramer_rao": f"{FISHER}, {RUN}",
        "estimation_error": f"link, snr_db, *, samples=100000, seed=0, {RUN}",
        "sweep": f"question, link, grid, *, executor=None, output=None, {RUN}, **options",
        "detection_threshold": "link",
        "instruction_set": "",
        "pilot_layout": "length, preamble=0, postamble=0, period=None, block=1",
        "read_points": "path, layout=None",
        "read_recording": "path, format=None",
        "find_bursts": "samples, pilots, *, upsampling, false_alarm=0.001, length=None, "
        f"max_delay=None, joint=True, antennas=1, {BURST}, {RUN}",
    },
    plot: {
        "error_probability": "estimate, *, ax=None, label=None, converse=None, "
        "compare=None, ebn0=None, compare_pilots=None, **style",
        "required_snr": "values, results, *, ax=None, label=None, xlabel=None, ebn0=False, **style",
        "loss_budget": "budget, *, ax=None, ebn0=False, **style",
        "estimation_error": "error, *, quantity='delay', ax=None, label=None, **style",
        "sweep": "rows, x=None, *, ax=None, ebn0=False, **style",
        "layout": "link, *, ax=None, **style",
        "bursts": "found, *, ax=None, symbol_rate=None, **style",
    },
    reference: {
        "error_probability": "link, snr_db, *, bound='rcus', s=None, samples, "
        "method='saddlepoint', seed=0",
        "converse": "link, snr_db, *, samples, seed=0",
        "conditional_error": CHANNELS,
        "receive_pilots": "link, snr_db, count, *, seed=0",
        "synchronize": WINDOWS,
        "cramer_rao": FISHER,
        "detection_threshold": "link, *, samples=20000, seed=0",
    },
}
LINK_FIELDS = re.findall(r"(?:^|, )(\w+)", SIGNATURES[sb]["Link"])
ATTRIBUTES = {
    "Link": " ".join(LINK_FIELDS) + " data_symbols rate pilot_sequence replace awgn code_rate"
    " pilot_places ofdm nr effective_diversity",
    "Estimate": "value std_error interval converged s samples slip_share link snr_db warning "
    "ebn0_db miss_share bound sampler check cut_short to_pandas ndim",
    "RequiredSnr": "snr_db std_error_db converged link estimate ebn0_db to_pandas warning",
    "LossBudget": "steps converged largest_loss remedy remedies target link to_pandas",
    "Remedy": "change link gain_db std_error_db",
    "BudgetStep": "snr_db std_error_db converged link estimate ebn0_db to_pandas name loss_db "
    "loss_std_error_db warning",
    "MaxBits": "bits converged link estimate to_pandas ndim warning",
    "EstimationError": "delay_mse gain_mse delay_crb gain_crb slip_probability snr_db "
    "delay_mse_std_error gain_mse_std_error slip_probability_std_error to_pandas ndim "
    "frequency_mse frequency_mse_std_error frequency_crb",
    "ReceivedPilots": "samples gain delay pilots frequency",
    "Synchronization": "delay gain metric frequency",
    "CramerRao": "delay gain fisher frequency",
    "Burst": "delay frequency gain snr_db score time at_edge",
    "Bursts": "threshold real_threshold times scores",
    "Recording": "samples sample_rate",
}
# Releases 1 and 2 had none of these classes.
LATER = {"Remedy", "Burst", "Bursts", "Recording"}
WARNINGS = ["ConvergenceWarning", "InputWarning"]
QUESTION = " ".join(LINK_FIELDS).replace("_", "-")
QUESTION += " no-data-interference method s max-samples optimize-pilots seed json awgn symbol-rate"
QUESTION += " no-estimate-frequency carrier bound sampler time-limit"
QUESTION += " speed preamble postamble pilot-period pilot-block"
QUESTION += " prbs symbols dmrs-symbols dmrs-type hops pilot-symbols pilot-spacing scs plot-layout"
QUESTION += "".join(f" no-{k.replace('_', '-')}" for k, v in UNRELEASED.items() if type(v) is bool)
FLAGS = {
    "error": f"{QUESTION} snr-db rtol samples converse plot ebn0-db code-rate compare"
    " compare-pilots",
    "snr": f"{QUESTION} target atol-db code-rate",
    "budget": f"{QUESTION} target atol-db code-rate plot plot-ebn0 remedies no-remedies",
    "bits": f"{QUESTION} snr-db target rtol",
    "find": "format sample-rate symbol-rate carrier upsampling pilots pulse roll-off blocklength"
    " max-frequency-offset false-alarm max-delay pilot-positions preamble postamble pilot-period"
    " pilot-block plot json",
    "sweep": "output plot plot-x plot-ebn0 scheduler json",
    "figure": "output quick seed",
}


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def undocumented(names, page):
    code = " ".join(re.findall("`([^`]+)`", (DOCS / page).read_text("utf-8").replace("```", "")))
    return set(names) - set(re.findall(r"[\w-]+", code))


@pytest.mark.parametrize("module", SIGNATURES, ids=lambda module: module.__name__)
def test_a_module_has_these_names_and_no_others(module):
    names = {*SIGNATURES[module], *([*ATTRIBUTES, *WARNINGS] if module is sb else [])}
    assert set(module.__all__) == public(module) - {"plot", "reference"} == names
    assert all(getattr(module, name).__doc__ for name in names)
    assert not undocumented(names, "python.md")


@pytest.mark.parametrize("module", SIGNATURES, ids=lambda module: module.__name__)
def test_signatures(module):
    for name, expected in SIGNATURES[module].items():
        parameters = inspect.signature(getattr(module, name)).parameters
        bare = [one.replace(annotation=one.empty) for one in parameters.values()]
        assert str(inspect.Signature(bare)) == f"({expected})", name
        assert not undocumented(parameters, "python.md")


@pytest.mark.parametrize(
    ("maker", "expected"),
    [
        (sb.Link.ofdm, "subcarriers, symbols, bits, pilot_symbols=(0,), pilot_spacing=2, blocks=1"),
        (sb.Link.nr, "prbs, symbols, bits, dmrs_symbols=(0,), dmrs_type=1, hops=1"),
    ],
)
def test_the_signatures_of_the_makers(maker, expected):
    parameters = inspect.signature(maker).parameters
    bare = [one.replace(annotation=one.empty) for one in parameters.values()]
    assert str(inspect.Signature(bare)) == f"(*, {expected}, **fields)"
    assert not undocumented(parameters, "python.md")


def test_attributes(tmp_path):
    link = awgn(16, 4)
    (9 * air.burst(400, 30) + air.noise(400)).tofile(tmp_path / "air.cf64")
    results = [
        link,
        sb.error_probability(link, 0),
        sb.required_snr(link, 0.1),
        sb.max_bits(link, 0, 0.1),
        budget := sb.loss_budget(link, 0.1, remedies=False),
        sb.Remedy("2 antennas", link.replace(antennas=2), 3.0, 0.1),
        budget.steps[0],
        sb.estimation_error(link, 0),
        recording := sb.read_recording(tmp_path / "air.cf64"),
        bursts := sb.find_bursts(recording, air.WORD, upsampling=4, pulse="rrc"),
        bursts[0],
    ]
    for module in (sb, reference):
        results += [
            module.receive_pilots(SMALL, 0, 1),
            module.synchronize([[1, 2]], [1], upsampling=1, max_delay=1),
            module.cramer_rao([1, -1], [1], [0.3], upsampling=2),
        ]
    assert {type(result).__name__ for result in results} == ATTRIBUTES.keys()
    for result in results:
        own = public(result) - (public(list) if isinstance(result, list) else set())
        assert own == set(ATTRIBUTES[type(result).__name__].split())
        assert not undocumented(own, "python.md")
    average = reference.error_probability(link, 0, s=1, samples=1)
    assert public(average) == {"value", "std_error", "samples"}


def test_a_budget_step_takes_and_matches_its_fields_in_their_released_order():
    names = "snr_db std_error_db converged link estimate name loss_db loss_std_error_db warning"
    fields = {name: place for place, name in enumerate(names.split())}
    assert vars(sb.BudgetStep(*fields.values())) == vars(sb.BudgetStep(**fields)) == fields
    assert sb.BudgetStep.__match_args__ == tuple(fields)


def test_pickles_of_earlier_releases_find_their_classes():
    for name in ATTRIBUTES.keys() - LATER:
        module = {"Link": "_link", "LossBudget": "_budget", "BudgetStep": "_budget"}.get(
            name, "_results"
        )
        assert pickle.loads(f"csyncbound.{module}\n{name}\n.".encode()) is getattr(sb, name)
    assert pickle.loads(b"csyncbound._suspicions\nInputWarning\n.") is sb.InputWarning
    assert list(PAPER.__getstate__()) == LINK_FIELDS


def test_an_old_pickle_loads_before_syncbound_is_imported(run_python):
    code = r"import pickle; print(pickle.loads(b'csyncbound._link\nLink\n.').__name__)"
    assert run_python("-c", code) == "Link\n"


def test_the_modules_that_todays_pickles_name_stay():
    modules = {getattr(sb, name).__module__ for name in [*ATTRIBUTES, *WARNINGS]}
    private = [
        "_api.link",
        "_api.results",
        "_api.budget",
        "_api.bursts",
        "_api.recording",
        "_api.convergence",
        "_schema.input_warnings",
    ]
    assert modules == {f"syncbound.{module}" for module in private}


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    assert main([command, "--help"]) == 0
    listed = re.findall(r"(?m)^  (-.*?)(?:  |$)", capsys.readouterr().out)
    flags = {f"--{name}" for name in f"{FLAGS[command]} threads progress no-progress help".split()}
    assert set(re.findall(r"(?:^| )(-[\w-]+)", " ".join(listed))) == flags | {"-h"}
    assert not undocumented(flags, "cli.md")


@pytest.mark.parametrize(
    ("line", "result", "added"),
    [
        ("error --snr-db -5 --converse", "Estimate", "converse"),
        ("snr --target 0.1", "RequiredSnr", ""),
        ("budget --target 0.1 --no-remedies", "LossBudget", ""),
        ("bits --snr-db -5 --target 0.1", "MaxBits", "ebn0_db snr_db"),
    ],
)
def test_json_keys(line, result, added, capsys):
    assert main(f"{line} --sync perfect --rician-k inf --json".split()) == 0
    keys = set(f"{ATTRIBUTES[result]} {added}".split()) - {"to_pandas", "ndim"}
    assert set(json.loads(capsys.readouterr().out)) == keys
