import numpy as np
import pytest

from study.networks import FUSE, VOLTS, build, example, feeder, iec_time, line, pairs, substation
from tripcoil.study import grade

GIVEN = {"pickup_a": 400, "tms": 0.1}
FLAT = {"curve": "definite", "pickup_a": 400, "delay_s": 0.5}


def setting(graded, name):
    keys = graded.relays[name]
    return keys["pickup_a"], keys["delay_s"] if keys["tms"] is None else keys["tms"]


@pytest.mark.parametrize("up", ["iec-si", "iec-vi", "iec-ei"])
@pytest.mark.parametrize("down", ["iec-si", "iec-vi", "iec-ei"])
def test_the_chosen_tms_is_the_least_that_keeps_the_margin_at_every_current(up, down):
    graded = grade(feeder({"curve": up, "load_a": 570}, GIVEN | {"curve": down}))
    pickup_a, tms = setting(graded, "UP")
    needed = max(
        (iec_time(down, 0.1, amperes / 400) + 0.3) / iec_time(up, 1, amperes / pickup_a)
        for amperes in np.geomspace(1.001 * pickup_a, VOLTS, 2000)
    )
    assert pickup_a == 600
    assert needed - 1e-4 <= tms < needed + 0.01
    assert setting(graded, "DOWN") == (400, 0.1)
    assert (graded.relays["UP"]["chosen"], graded.violations) == (["pickup_a", "tms"], [])


@pytest.mark.parametrize(
    ("keys", "pickup_a"),
    [
        ({"load_a": 100}, 440),
        ({"load_a": 500, "reset_ratio": 0.8}, 630),
        ({"load_a": 500, "pickup_step_pct": 25}, 750),
        ({"load_a": 100, "pickup_range_pct": [50, 200]}, 500),
    ],
)
def test_a_pickup_clears_the_load_and_the_relay_below_within_steps_and_range(keys, pickup_a):
    assert grade(feeder(keys, GIVEN)).relays["UP"]["pickup_a"] == pickup_a


@pytest.mark.parametrize(
    ("technology", "rules", "definite", "margin_s"),
    [
        ("numerical", {}, True, 0.3),
        ("static", {}, True, 0.35),
        ("electromechanical", {}, True, 0.4),
        ("electromechanical", {"margin_s": 0.25}, True, 0.25),
        ("numerical", {"margin": "calculated"}, True, 0.1 * 0.5 + 0.1 + 0.02 + 0.03),
        ("static", {"margin": "calculated"}, True, 0.1 * 0.5 + 0.1 + 0.03 + 0.05),
        ("electromechanical", {"margin": "calculated"}, False, 0.25 * 0.5 + 0.1 + 0.05 + 0.1),
    ],
)
def test_the_margin_follows_the_technology(technology, rules, definite, margin_s):
    up = {"load_a": 500, "curve": "definite" if definite else "iec-si", "technology": technology}
    graded = grade(feeder(up, FLAT | {"technology": technology}, grading=rules))
    assert graded.pairs[0].required_s == pytest.approx(margin_s)
    if definite:
        assert graded.relays["UP"]["delay_s"] == pytest.approx(0.5 + margin_s)


def test_a_relay_stands_three_times_above_a_fuse_and_waits_for_it():
    graded = grade(feeder({"load_a": 50, "curve": "iec-ei"}, fuses={"F": FUSE | {"at": "A"}}))
    pickup_a, tms = setting(graded, "UP")
    assert pickup_a >= 300
    for amperes, melts_s in [*FUSE["points"][1:], (VOLTS, 0.01)]:
        assert iec_time("iec-ei", tms, amperes / pickup_a) >= 1.4 * melts_s + 0.15
    closest = graded.pairs[0]
    assert closest.required_s == pytest.approx(0.4 * closest.downstream_s + 0.15, abs=1e-3)


@pytest.mark.parametrize(("times", "kinds"), [(1.6, ["fuses"]), (2.5, [])])
def test_fuses_in_series_need_ratings_over_two_to_one(times, kinds):
    larger = {"rating_a": 100 * times, "points": [[a * times, s] for a, s in FUSE["points"]]}
    fuses = {"MAIN": larger | {"at": "A", "branch": "AB"}, "WAY": FUSE | {"at": "B"}}
    graded = grade(feeder({"load_a": 100, "curve": "iec-ei"}, fuses=fuses))
    assert [each.kind for each in graded.violations] == kinds


def test_a_pair_graded_backwards_is_named_with_its_fault_state_and_shortfall():
    (found,) = grade(feeder(FLAT | {"pickup_a": 600, "delay_s": 0.2}, FLAT)).violations
    assert (found.upstream, found.downstream, found.state) == ("UP", "DOWN", "normal")
    assert found.fault == "three-phase at bus B"
    assert found.shortfall_s == pytest.approx(0.6)


def test_an_upstream_pickup_under_the_downstream_one_is_a_violation_however_slow():
    (found,) = grade(feeder(FLAT | {"pickup_a": 350, "delay_s": 3}, FLAT)).violations
    assert (found.kind, found.shortfall_a) == ("pickup", 50)


def test_a_high_set_that_overreaches_is_a_violation():
    (found,) = grade(feeder({"load_a": 500, "high_set_a": 5000}, GIVEN)).violations
    assert (found.fault, found.upstream_a) == (
        "three-phase on AB close to A",
        pytest.approx(VOLTS, 1e-4),
    )


def test_a_high_set_is_chosen_above_the_through_fault_and_shortens_the_back_up():
    down = {"curve": "iec-vi", "pickup_a": 400, "tms": 0.3}
    plain, fast = (
        grade(feeder({"load_a": 500, "curve": "iec-vi"}, down | {"high_set": wanted}))
        for wanted in (False, True)
    )
    assert fast.relays["DOWN"]["high_set_a"] == pytest.approx(1.3 * VOLTS / 2, abs=10)
    assert plain.relays["DOWN"]["high_set_a"] is None
    assert fast.relays["UP"]["tms"] < plain.relays["UP"]["tms"]


def test_a_high_set_that_no_fault_reaches_is_left_out():
    graded = grade(feeder({"load_a": 500, "high_set": True}, GIVEN, source={"fault_mva": 30}))
    assert graded.relays["UP"]["high_set_a"] is None
    assert "no high set" in graded.notes[0]


def test_a_pickup_must_see_the_least_fault_and_drop_off_on_load():
    study = feeder({"load_a": 900, "pickup_a": 900}, source={"min_fault_mva": 24.2})
    load, sensitivity = grade(study).violations
    assert (load.kind, load.shortfall_a) == ("load", pytest.approx(47.4))
    assert sensitivity.fault == "phase-phase at bus B at minimum infeed"
    assert sensitivity.upstream_a == pytest.approx(11000 / 2 / 6.5, abs=0.1)


def test_sensitivity_stops_a_pickup_from_rising_and_the_study_says_so():
    up = {"load_a": 500, "tms_range": [0.05, 0.1]}
    graded = grade(feeder(up, GIVEN | {"tms": 0.5}, source={"min_fault_mva": 50}))
    assert pairs(graded.violations) == {("UP", "DOWN")}
    assert "cannot be graded with DOWN" in graded.notes[0]
    assert "the pickup no more than 1440 A" in graded.notes[0]


def test_across_delta_star_the_upstream_relay_carries_more_in_a_phase_phase_fault():
    graded = grade(substation(relays={"LV": {"pickup_a": 600, "tms": 0.2}}))
    assert graded.relays["HV"]["pickup_a"] == pytest.approx(1.1 * 200 / 0.866, abs=2)
    assert graded.pairs[0].fault == "phase-phase at bus L"


def test_earth_stages_grade_with_each_other_on_residual_current():
    earthed = {"neutral_ohm": [20, 0]}
    up, down = {"load_a": 500, "earth": True}, GIVEN | {"earth": {"pickup_a": 150, "tms": 0.1}}
    earth = grade(feeder(up, down, source=earthed)).relays["UP"]["earth"]
    amperes = VOLTS / abs(20 + 1j)
    needed = (iec_time("iec-si", 0.1, amperes / 150) + 0.3) / iec_time("iec-si", 1, amperes / 170)
    assert earth["pickup_a"] == 170
    assert needed <= earth["tms"] < needed + 0.01


def test_earth_faults_that_a_relay_cannot_see_are_noted():
    graded = grade(feeder({"load_a": 500}, source={"neutral_ohm": [20, 0]}))
    assert graded.relays["UP"]["earth"] is None
    assert "UP does not see an earth fault" in graded.notes[0]


def test_an_earth_stage_does_not_back_up_through_a_delta():
    graded = grade(substation(relays={"HV": {"earth": True}, "LV": {"earth": True}}))
    assert {each.quantity for each in graded.pairs} == {"phase"}


def test_a_relay_that_is_excused_from_one_pair_still_waits_for_the_next():
    found = pairs(grade(build(**example("parallel-feeders"))).pairs)
    assert ("HV", "LV") not in found
    assert {("HV", "OUT"), ("R1", "R4"), ("R2", "R3"), ("IN", "R1")} <= found


def test_parallel_feeders_without_direction_cannot_be_graded():
    values = example("parallel-feeders")
    for name in ("R3", "R4"):
        del values["relays"][name]["direction"]
    graded = grade(build(**values))
    assert pairs(graded.violations) & {("R3", "R4"), ("R4", "R3")}
    assert any("R3, R4 back each other up" in note for note in graded.notes)


def test_a_violation_in_one_switching_state_names_that_state():
    values = example("industrial")
    del values["states"]
    normal = grade(build(**values)).relays["R1"]
    values = example("industrial")
    values["relays"]["R1"] |= {key: normal[key] for key in ("pickup_a", "tms")}
    assert {each.state for each in grade(build(**values)).violations} == {"C3-out"}


def test_a_normally_open_point_is_closed_only_in_the_state_that_says_so():
    branches = {"SA": line("S", "A", 0.5), "AB": line("A", "B", 1), "tie": line("S", "B", 1)}
    states = {"normal": {"open": ["tie"]}, "backfed": {"open": ["SA"]}}
    graded = grade(feeder({"load_a": 500}, GIVEN, branches=branches, states=states))
    assert [each.state for each in graded.pairs] == ["normal"]
