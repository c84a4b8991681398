"""How a budget's remedies come from the core, and how they print. Their gains are given here."""

import dataclasses
import math
import pickle
from types import SimpleNamespace

import pytest

import syncbound as sb
from common import UNFADED
from syncbound import _core
from syncbound._api import budget as budget_module
from syncbound._api.link import native
from syncbound._cli import commands

OWN = sb.Link(
    blocklength=80,
    blocks=2,
    pilots=[3, 3j, -3],
    bits=8,
    constellation=[2, -2],
    pilot_positions=[0, 5, 9],
)


@pytest.fixture(scope="module")
def budget():
    return sb.loss_budget(UNFADED, 0.1, remedies=False)


@pytest.fixture(scope="module")
def with_remedies(budget):
    gains = {
        "2 antennas": (math.inf, math.inf),
        "tracking 'code'": (1.234, 0.1),
        "24 pilots": (-0.5, math.inf),
        "pilot_boost_db 3": (-math.inf, math.inf),
    }
    remedies = tuple(sb.Remedy(change, OWN, *gain) for change, gain in gains.items())
    return dataclasses.replace(budget, remedies=remedies)


@pytest.mark.parametrize(
    "link", [OWN, OWN.replace(pilots=3, constellation="gaussian")], ids=["own", "named"]
)
@pytest.mark.parametrize(
    "changes",
    [
        {"tracking": "code"},
        {"antennas": 2},
        {"pilot_boost_db": 3},
        {"pilot_positions": "ends"},
        {"pilot_positions": (0, 20, 39)},
        {"pilots": 6, "pilot_positions": "spread"},
    ],
    ids=str,
)
def test_a_remedys_link_keeps_the_spelling_of_every_other_field(link, changes):
    expected = link.replace(**changes)
    raw = SimpleNamespace(change="a change", link=native(expected), gain_db=1.5, std_error_db=0.2)
    assert budget_module._remedy(link, raw) == sb.Remedy("a change", expected, 1.5, 0.2)


def test_the_core_is_asked_for_remedies_unless_they_are_switched_off(run, monkeypatch):
    asked, core_budget = [], _core.loss_budget

    def without_remedies(link, target, options, atol_db, remedies, run):
        asked.append(remedies)
        return core_budget(link, target, options, atol_db, False, run)

    monkeypatch.setattr(_core, "loss_budget", without_remedies)
    for flag in ("", "--remedies", "--no-remedies"):
        assert run(f"budget --target 0.1 --awgn {flag}")[0] == 0
    assert asked == [True, True, False]
    with pytest.raises(TypeError, match="remedies is 'no', but must be True or False"):
        sb.loss_budget(UNFADED, 0.1, remedies="no")


def test_the_measured_gains_replace_the_advice(budget, with_remedies):
    assert budget.remedies == ()
    assert f"Try {budget.remedy}." in str(budget)
    assert "Try" not in str(with_remedies)
    assert [" ".join(line.split()) for line in str(with_remedies).splitlines()[-4:]] == [
        "2 antennas +inf makes the target reachable",
        "tracking 'code' +1.23 ± 0.10",
        "24 pilots -0.50 ± inf",
        "pilot_boost_db 3 -inf makes the target unreachable",
    ]
    assert repr(with_remedies.remedies[1]) == "Remedy(tracking 'code', gain +1.23 ± 0.10 dB)"


def test_the_command_gives_the_remedies_as_text_and_json(run, as_json, with_remedies, monkeypatch):
    monkeypatch.setattr(commands, "loss_budget", lambda link, **options: with_remedies)
    assert run("budget --target 0.1")[1].startswith(str(with_remedies))
    first, second, *_ = as_json("budget --target 0.1")["remedies"]
    assert (first["change"], first["gain_db"], first["std_error_db"]) == (
        "2 antennas",
        "inf",
        "inf",
    )
    assert (second["gain_db"], second["link"]["pilot_positions"]) == (1.234, [0, 5, 9])


def test_a_budget_is_made_and_unpickled_without_remedies_too(budget, with_remedies):
    assert pickle.loads(pickle.dumps(with_remedies)) == with_remedies
    earlier = sb.LossBudget(*list(vars(budget).values())[:-1])
    del vars(earlier)["remedies"]
    restored = pickle.loads(pickle.dumps(earlier))
    assert (restored, str(restored)) == (budget, str(budget))


def test_the_steps_for_drift_and_phase_noise_are_explained(budget):
    added = [dataclasses.replace(budget.steps[-1], name=name) for name in ("drift", "phase_noise")]
    text = str(dataclasses.replace(budget, steps=(*budget.steps, *added)))
    assert "frequency drift" in text
    assert "oscillator phase noise" in text
