"""loss_budget: each step is the required SNR of a link that a user could define."""

import functools
import itertools
import math
import pickle

import pytest
from matplotlib.figure import Figure

import reference_values
import syncbound as sb
from common import PAPER, SMALL, UNFADED, awgn, may_not_converge, receiver_of

ROUGH = {"target": 1e-2, "atol_db": 0.2}
IDEAL = ["converse", "random_code"]
steps_only = functools.partial(sb.loss_budget, remedies=False)  # See test_remedies.py for the rest.


def names(budget):
    return [step.name for step in budget.steps]


@pytest.fixture(scope="module")
def burst():
    fields = {"pulse": "rrc", "max_frequency_offset": 0.005, "false_alarm": 1e-6}
    return steps_only(SMALL.replace(pilot_boost_db=1, **fields), **ROUGH)


@pytest.fixture(scope="module")
def with_error_floor():
    with pytest.warns(sb.ConvergenceWarning, match="at the step timing, .* under an error floor"):
        return steps_only(PAPER.replace(timing_std=0.5), 1e-4, atol_db=0.2)


def test_each_step_is_the_required_snr_of_its_link(burst):
    boosted = SMALL.replace(pilot_boost_db=1)
    ideal = SMALL.replace(sync="perfect", pilots=0)
    links = {
        "converse": ideal,
        "random_code": ideal,
        "pilots": boosted.replace(sync="perfect"),
        "gain": boosted.replace(sync="known_delay"),
        "timing": boosted.replace(pulse="rrc"),
        "frequency": boosted.replace(pulse="rrc", max_frequency_offset=0.005),
        "detection": burst.link,
    }
    assert [(step.name, step.link) for step in burst.steps] == list(links.items())
    for step in burst.steps:
        bound = "converse" if step.name == "converse" else "rcus"
        alone = sb.required_snr(step.link, bound=bound, **ROUGH)
        assert (step.snr_db, step.estimate) == (alone.snr_db, alone.estimate)


def test_a_moving_channel_is_in_every_step_and_the_oscillator_comes_after_the_cfo():
    ideal = sb.Link(blocklength=96, blocks=2, bits=16, pilots=0, sync="perfect", doppler=0.01)
    ideal = ideal.replace(upsampling=2, max_delay=1)
    changes = {
        "pilots": {"pilots": 8, "pilot_positions": "spread"},
        "gain": {"sync": "known_delay", "tracking": "pilots"},
        "timing": {"sync": "joint"},
        "frequency": {"max_frequency_offset": 0.005},
        "drift": {"max_frequency_drift": 2e-4},
        "phase_noise": {"phase_noise": 0.25},
    }
    links = itertools.accumulate(changes.values(), lambda a, b: a.replace(**b), initial=ideal)
    links = [ideal, *links]
    budget = steps_only(links[-1], 0.05, atol_db=0.3)
    assert (names(budget), budget.converged) == ([*IDEAL, *changes], True)
    assert [step.link for step in budget.steps] == links
    assert budget.steps[-1].loss_db > 3 * budget.steps[-1].loss_std_error_db


def test_the_steps_match_the_stored_table_of_required_snrs():
    budget = steps_only(PAPER.replace(data_interference=False), 1e-5, atol_db=0.04)
    assert names(budget) == [*IDEAL, "pilots", "gain", "timing"]
    # These steps have the first three receivers of the table, which is accurate to 0.1 dB.
    for step, expected in zip(
        budget.steps[2:], reference_values.REQUIRED_SNR[4, 15][:3], strict=True
    ):
        assert step.snr_db == pytest.approx(expected, abs=0.1 + 2 * step.std_error_db)


def test_the_losses_add_up_and_the_largest_is_named(burst):
    assert burst.converged
    assert burst.steps[0].loss_db == 0
    for before, step in itertools.pairwise(burst.steps):
        assert step.loss_db == step.snr_db - before.snr_db > -3 * step.loss_std_error_db
    assert burst.largest_loss == max(burst.steps[2:], key=lambda step: step.loss_db).name
    assert f"largest loss is {burst.largest_loss}" in str(burst)
    assert burst.remedy in " ".join(str(burst).split())


def test_without_fading_a_pilot_boost_costs_exactly_the_energy_taken_from_the_data():
    plain, boosted = (
        steps_only(UNFADED.replace(pilot_boost_db=boost_db), 1e-3) for boost_db in (0, 10)
    )
    lost_db = 10 * math.log10((57 + 10 * 15) / 72)
    assert boosted.steps[-1].loss_db - plain.steps[-1].loss_db == pytest.approx(lost_db, abs=0.005)
    assert "lower pilot_boost_db" in boosted.remedy


@pytest.mark.parametrize(
    ("link", "steps"),
    [
        (awgn(64, 16), IDEAL),
        (awgn(64, 16, constellation="gaussian"), IDEAL),
        (awgn(64, 16, constellation="16qam"), ["random_code"]),
        (UNFADED, [*IDEAL, "pilots"]),
        (
            SMALL.replace(sync="known_delay", false_alarm=0.01),
            [*IDEAL, "pilots", "gain", "detection"],
        ),
        (SMALL.replace(timing_std=0.1, pilots=0), [*IDEAL, "timing"]),
    ],
    ids=str,
)
def test_steps_that_the_link_lacks_are_left_out(link, steps):
    budget = steps_only(link, **ROUGH)
    assert (names(budget), budget.link) == (steps, link)
    assert budget.steps[-1].snr_db == sb.required_snr(link, **ROUGH).snr_db
    assert bool(budget.largest_loss) == bool(budget.remedy) == (steps[-1] != "random_code")


def test_a_step_under_an_error_floor_is_infinite_and_gives_the_cause(with_error_floor):
    last = with_error_floor.steps[-1]
    assert (last.snr_db, last.loss_db, with_error_floor.converged) == (math.inf, math.inf, False)
    assert with_error_floor.largest_loss == "timing"
    assert "lower timing_std" in last.warning
    assert "ERROR FLOOR" in str(with_error_floor)


@may_not_converge
def test_steps_that_are_all_under_an_error_floor_add_no_loss():
    budget = steps_only(UNFADED.replace(bits=300), 1e-3)
    assert {(step.snr_db, step.loss_db) for step in budget.steps} == {(math.inf, 0)}
    assert "cannot carry 300 bits" in " ".join(str(budget).split())
    assert sb.plot.loss_budget(budget, ax=Figure().subplots()).get_ylim()[1] < math.inf


def test_all_steps_have_the_pilots_that_are_best_for_the_link():
    budget = steps_only(SMALL, optimize_pilots=[1, 15, 60], **ROUGH)
    assert [step.link.pilots for step in budget.steps] == [0, 0, 15, 15, 15]


def test_a_synchronizer_changes_only_the_steps_that_estimate_the_delay():
    def late(samples, pilots):
        found = sb.synchronize(samples, pilots, upsampling=2, max_delay=4, threads=1)
        return found.delay + 0.3, found.gain

    built_in, custom = (steps_only(SMALL, synchronizer=one, **ROUGH) for one in (None, late))
    assert built_in.steps[:-1] == custom.steps[:-1]
    assert custom.steps[-1].snr_db > built_in.steps[-1].snr_db + 1


def with_cfo_search(link):
    """Returns a synchronizer that searches for a CFO even in the steps that have no CFO."""
    return functools.partial(sb.synchronize, threads=1, progress=False, **receiver_of(link))


@pytest.mark.slow
@pytest.mark.parametrize("max_delay", [2, 0])
def test_the_frequency_errors_of_a_synchronizer_count_in_the_frequency_step(max_delay):
    link = sb.Link(
        blocklength=144, blocks=2, pilots=15, bits=30, upsampling=2, max_frequency_offset=0.005
    )
    link = link.replace(max_delay=max_delay)
    built_in = steps_only(link, 1e-2, atol_db=0.05)
    for synchronizer in (sb.synchronize, with_cfo_search(link)):
        custom = steps_only(link, 1e-2, atol_db=0.05, synchronizer=synchronizer)
        assert names(built_in) == names(custom)
        for one, other in zip(built_in.steps, custom.steps, strict=True):
            std_error_db = math.hypot(one.std_error_db, other.std_error_db)
            assert abs(one.snr_db - other.snr_db) <= 4 * std_error_db


@pytest.mark.slow
def test_with_a_cfo_the_timing_errors_of_a_synchronizer_count_in_the_timing_step():
    link = SMALL.replace(max_frequency_offset=0.001)

    def late(samples, pilots):
        found = with_cfo_search(link)(samples, pilots)
        return found.delay + 0.3, found.gain, found.frequency

    built_in, custom = (steps_only(link, synchronizer=one, **ROUGH) for one in (None, late))
    assert custom.steps[-2].name == "timing"
    assert custom.steps[-2].loss_db > built_in.steps[-2].loss_db + 1


def test_a_step_that_every_snr_meets_is_not_an_error_floor():
    budget = steps_only(awgn(128, 1), 0.9)
    assert (budget.steps[0].snr_db, budget.converged) == (-math.inf, True)
    assert "FLOOR" not in str(budget)
    assert "From" not in str(budget)
    ax = sb.plot.loss_budget(budget, ax=Figure().subplots())
    assert ax.patches[1].get_y() == ax.get_ylim()[0] > -40


def test_a_budget_can_use_the_rcu_bound_but_not_the_outage():
    converse, rcu = steps_only(awgn(128, 64), 1e-4, bound="rcu").steps
    assert converse.snr_db < rcu.snr_db < sb.required_snr(awgn(128, 64), 1e-4).snr_db
    with pytest.raises(ValueError, match=r"bound is .*'rcus' or 'rcu'"):
        steps_only(SMALL, 1e-2, bound="outage")


def test_one_progress_report_covers_all_steps_and_can_stop_the_work():
    reports = []

    def note(done, expected):
        reports.append((done, done / expected))
        if done / expected > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        steps_only(SMALL, 1e-2, atol_db=0.004, threads=1, progress=note)
    for column in zip(*reports, strict=True):
        assert list(column) == sorted(column)


def test_a_budget_pickles_and_becomes_a_table(burst):
    assert pickle.loads(pickle.dumps(burst)) == burst
    table = burst.to_pandas()
    assert table["name"].tolist() == names(burst)
    assert table["loss_db"].sum() == pytest.approx(float(burst.steps[-1]) - float(burst.steps[0]))


def test_the_waterfall_has_a_bar_from_each_step_to_the_next(burst, with_error_floor):
    bars = sb.plot.loss_budget(burst, ax=Figure().subplots(), ebn0=True).patches
    assert [bar.get_height() for bar in bars] == pytest.approx([s.loss_db for s in burst.steps])
    assert bars[1].get_y() == burst.steps[0].ebn0_db
    ax = sb.plot.loss_budget(with_error_floor, ax=Figure().subplots())
    assert ax.patches[-1].get_y() + ax.patches[-1].get_height() == pytest.approx(ax.get_ylim()[1])


def test_the_command_prints_draws_and_gives_json(run, as_json, tmp_path):
    line = "budget --target 1e-2 --atol-db 0.2 --bits 4B --no-remedies"
    budget = steps_only(PAPER.replace(bits=32), **ROUGH)
    status, out, err = run(f"{line} --plot budget.png")
    assert (status, err) == (0, "")
    assert out.startswith(str(budget))
    assert "bits 4B = 32 bits" in out
    assert (tmp_path / "budget.png").read_bytes().startswith(b"\x89PNG")
    steps = as_json(line)["steps"]
    assert [(one["name"], one["loss_db"]) for one in steps] == [
        (step.name, step.loss_db) for step in budget.steps
    ]
    assert as_json("budget --target 1e-3 --awgn --bits 288", 1)["steps"][-1]["snr_db"] == "inf"
