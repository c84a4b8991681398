"""A budget's remedies: which changes are tried, and what each is found to gain."""

import math

import pytest

import syncbound as sb
from common import SMALL, UNFADED, awgn, may_not_converge, receiver_of

ROUGH = {"target": 1e-2, "atol_db": 0.2}
SHORT = sb.Link(blocklength=96, blocks=2, pilots=9, bits=16, upsampling=2, max_delay=1)
TRACKERS = {"tracking 'pilots'", "tracking 'code'"}
BOOSTS = {"pilot_boost_db 3", "pilot_boost_db -3"}
LAYOUTS = {f"pilot_positions '{name}'" for name in ("midamble", "ends", "spread")}


def changes(link, **options):
    return {remedy.change for remedy in sb.loss_budget(link, 0.1, atol_db=1, **options).remedies}


def test_each_gain_is_the_difference_of_two_required_snrs_and_the_best_comes_first():
    budget = sb.loss_budget(SHORT.replace(max_frequency_offset=0.005), **ROUGH)
    assert {remedy.change for remedy in budget.remedies} == (
        TRACKERS | LAYOUTS | BOOSTS | {"14 pilots", "6 pilots", "2 antennas"}
    )
    gains = [remedy.gain_db for remedy in budget.remedies]
    assert gains == sorted(gains, reverse=True)
    for remedy in budget.remedies:
        alone = sb.required_snr(remedy.link, seed=1, **ROUGH)
        error_db = math.hypot(remedy.std_error_db, alone.std_error_db)
        assert error_db < 0.5
        assert abs(budget.steps[-1].snr_db - alone.snr_db - remedy.gain_db) < 4 * error_db


def test_without_fading_a_second_antenna_gains_3_db():
    (remedy,) = sb.loss_budget(awgn(128, 64), 1e-4).remedies
    assert (remedy.change, remedy.link) == ("2 antennas", awgn(128, 64, antennas=2))
    assert remedy.gain_db == pytest.approx(10 * math.log10(2), abs=0.05)


def test_a_receiver_that_needs_no_pilots_is_only_offered_fewer_and_weaker_ones():
    assert changes(UNFADED) == {"10 pilots", "pilot_boost_db -3", "2 antennas"}


def test_listed_pilots_keep_their_places_when_their_number_changes():
    link = SHORT.replace(pilots=4, pilot_positions=[0, 10, 20, 47], max_delay=0)
    places = {
        remedy.change: remedy.link.pilot_places
        for remedy in sb.loss_budget(link, 0.1, atol_db=1).remedies
    }
    assert set(places["3 pilots"]) < set(link.pilot_places) < set(places["6 pilots"])


def test_a_change_that_the_options_rule_out_is_not_tried():
    link = SHORT.replace(sync="known_delay")
    assert changes(link, sampler="tilted") & TRACKERS == set()
    assert changes(link, bound="rcu") & TRACKERS == {"tracking 'pilots'"}


def test_a_users_synchronizer_gets_only_the_windows_that_it_was_written_for():
    def own(samples, pilots):
        return sb.synchronize(samples, pilots, threads=1, **receiver_of(SHORT))

    assert changes(SHORT, synchronizer=own) == TRACKERS | BOOSTS


@may_not_converge
def test_a_tracker_removes_the_error_floor_of_a_cfo_that_is_not_estimated():
    link = SHORT.replace(max_frequency_offset=0.02, estimate_frequency=False, max_delay=0)
    budget = sb.loss_budget(link, **ROUGH)
    gains = {remedy.change: remedy.gain_db for remedy in budget.remedies}
    assert (budget.steps[-1].snr_db, gains["tracking 'code'"]) == (math.inf, math.inf)
    assert gains["pilot_boost_db 3"] == 0


def test_remedies_change_no_step():
    link = SMALL.replace(sync="known_delay")
    with_them, without = (sb.loss_budget(link, remedies=on, **ROUGH) for on in (True, False))
    assert (with_them.steps, without.remedies) == (without.steps, ())


def test_an_ofdm_link_is_offered_other_pilot_patterns_and_a_hop():
    link = sb.Link.nr(prbs=1, symbols=4, bits=16, doppler=0.01)
    remedies = {one.change: one for one in sb.loss_budget(link, 0.05, atol_db=0.5).remedies}
    nr = {"prbs": 1, "bits": 16, "doppler": 0.01}
    links = {
        "pilots in OFDM symbol 3 too": sb.Link.nr(symbols=4, dmrs_symbols=(0, 3), **nr),
        "the pilots in OFDM symbol 1": sb.Link.nr(symbols=4, dmrs_symbols=(1,), **nr),
        "2 hops of 2 OFDM symbols": sb.Link.nr(symbols=2, hops=2, **nr),
        "denser pilots": link.replace(pilots=12, pilot_positions=range(12)),
        "sparser pilots": link.replace(pilots=3, pilot_positions=(0, 4, 8)),
    }
    assert set(remedies) == {*links, *BOOSTS, "tracking 'code'", "2 antennas"}
    assert {change: remedies[change].link for change in links} == links
    assert remedies["2 hops of 2 OFDM symbols"].gain_db > 1
