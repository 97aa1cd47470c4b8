"""The worked examples of the Network Protection & Automation Guide, chapter C1."""

import pytest

from study.networks import build, example, pairs
from tripcoil.study import grade


@pytest.fixture
def printed():
    return example("industrial-as-printed")


@pytest.mark.parametrize(
    ("relay", "amperes", "time_s"),
    [
        ("R1", 9330, 0.355),
        ("R1", 12200, 0.207),
        ("R2", 5300, 1.110),
        ("R3", 12200, 0.517),
        ("R3", 15860, 0.305),
        ("R3", 10600, 0.687),
        ("R4", 22700, 0.932),
        ("R5", 22700, 1.246),
    ],
)
def test_the_printed_times(printed, relay, amperes, time_s):
    stage = grade(build(**printed)).settings[relay]["phase"].timed
    assert stage.times_s(amperes) == pytest.approx(time_s, abs=0.0006)


def test_relay_3_carries_both_cables_and_so_trips_before_either(printed):
    violations = grade(build(**printed)).violations
    assert pairs(violations) == {("R3", "R1"), ("R3", "R2")}
    for each in violations:
        assert (each.state, each.fault) == ("normal", "three-phase at bus C")
        found = each.upstream_a, each.downstream_a, each.upstream_s, each.downstream_s
        assert found == pytest.approx((10600, 5300, 0.687, 1.110), rel=0.008)


def test_relay_4_at_015_grades_at_the_high_set_yet_crosses_relay_3(printed):
    printed["relays"]["R4"]["tms"] = 0.15
    graded = grade(build(**printed))
    third, fourth = (graded.settings[name]["phase"].timed for name in ("R3", "R4"))
    assert fourth.times_s(15860) - third.times_s(15860) > 0.3
    assert fourth.times_s(4100) < third.times_s(4100)
    assert ("R4", "R3") in pairs(graded.violations)


def test_relays_4_and_5_and_the_high_set_are_chosen_as_printed(printed):
    relays = printed["relays"]
    del relays["R3"]["high_set_a"], relays["R4"]["tms"], relays["R5"]["tms"]
    del relays["R5"]["pickup_a"]
    relays["R3"]["high_set"] = True
    printed["grading"]["tms_step"] = 0.025
    found = grade(build(**printed)).relays
    assert found["R3"]["high_set_a"] == pytest.approx(15860, rel=0.003)
    assert found["R4"]["tms"] == 0.275
    assert (found["R5"]["pickup_a"], found["R5"]["tms"]) == (3300, 0.35)


def test_relay_1_is_raised_to_620_a_as_its_tms_runs_out():
    values = example("industrial")
    values["relays"]["R1"]["tms_range"] = [0.025, 1]
    found = grade(build(**values)).relays["R1"]
    assert (found["pickup_a"], found["tms"]) == (620, 1)


def test_the_industrial_system_can_be_graded():
    graded = grade(build(**example("industrial")))
    assert graded.violations == []
    assert graded.relays["R3"]["pickup_a"] > 2 * graded.relays["R1"]["pickup_a"]


@pytest.mark.parametrize("with_states", [True, False])
def test_the_ring_main_is_set_as_printed_whether_or_not_its_open_points_are_named(with_states):
    values = example("ring-main")
    if not with_states:
        del values["states"]
    graded = grade(build(**values))
    for way, tms, amperes in (
        (["R7", "R5", "R3", "R1"], [0.05, 0.125, 0.2, 0.275], [3376, 4259, 7124]),
        (["R2", "R4", "R6", "R8"], [0.05, 0.125, 0.2, 0.3], [3665, 5615, 8568]),
    ):
        assert [graded.relays[name]["pickup_a"] for name in way] == [800, 880, 970, 1070]
        assert [graded.relays[name]["tms"] for name in way] == tms
        graded_at = {each.downstream: each.downstream_a for each in graded.pairs}
        assert [graded_at[name] for name in way[:3]] == pytest.approx(amperes, rel=0.001)
    assert graded.violations == []
