import pytest

from study.networks import FUSE, VOLTS, build, example, feeder, iec_time, line
from tripcoil.settings.loading import load_settings
from tripcoil.study import grade
from tripcoil.study.export import settings_text
from tripcoil.study.verification import verify


def shots(study):
    return {shot.fault: shot for shot in verify(grade(study), ["normal"])}


@pytest.mark.parametrize("hz", [50, 60])
def test_the_relay_itself_keeps_the_times_and_the_margin_of_the_study(hz):
    up, down = {"pickup_a": 600, "tms": 0.15}, {"pickup_a": 400, "tms": 0.05}
    found = shots(feeder(up, down, frequency_hz=hz))
    shot, amperes = found["three-phase at bus B"], VOLTS / 2
    first_s, backup_s = (
        iec_time("iec-si", 0.05, amperes / 400),
        iec_time("iec-si", 0.15, amperes / 600),
    )
    assert [trip.device for trip in shot.trips] == ["DOWN"]
    assert shot.trips[0].time_s == pytest.approx(first_s, abs=0.02)
    assert shot.backups[0].margin_s == pytest.approx(backup_s - first_s, abs=0.02)
    assert all(each.passed for each in found.values())


def test_a_margin_shorter_than_the_breaker_opens_both():
    flat = {"curve": "definite", "pickup_a": 400, "delay_s": 0.1}
    shot = shots(feeder(flat | {"delay_s": 0.17}, flat))["three-phase at bus B"]
    assert shot.problem == "UP should not have tripped"


def test_a_fault_that_no_stage_sees_fails():
    found = shots(feeder({"load_a": 500}, source={"neutral_ohm": [20, 0]}))
    assert found["phase-earth at bus A"].problem == "not cleared by UP"


def test_a_fuse_melts_on_its_curve():
    study = feeder({"load_a": 50, "curve": "iec-ei"}, fuses={"F": FUSE | {"at": "B"}})
    (trip,) = shots(study)["three-phase just beyond F"].trips
    assert (trip.device, trip.time_s) == ("F", pytest.approx(0.01, abs=0.002))


def test_the_guides_printed_settings_lose_bus_b():
    verified = verify(grade(build(**example("industrial-as-printed"))), ["normal"])
    shot = next(each for each in verified if each.fault == "three-phase at bus C")
    assert [(t.device, t.time_s) for t in shot.trips] == [("R3", pytest.approx(0.687, abs=0.02))]
    assert not shot.passed


def test_a_ring_clears_each_fault_from_both_sides():
    ends = ["AB", "BC", "CA"]
    relay = {"ct": "400/1", "load_a": 200, "curve": "iec-vi"}
    study = build(
        buses={name: {"kv": 11} for name in "ABC"},
        sources={"grid": {"bus": "A", "fault_mva": 150}},
        branches={name: line(*name, 0.5 + n, 0.3) for n, name in enumerate(ends)},
        relays={
            f"{name}-{bus}": relay | {"branch": name, "at": bus, "direction": "forward"}
            for name in ends
            for bus in name
        },
    )
    found = shots(study)
    assert all(shot.passed for shot in found.values())
    for name in ends:
        tripped = {trip.device for trip in found[f"three-phase half-way along {name}"].trips}
        assert tripped == {f"{name}-{bus}" for bus in name}


def test_parallel_feeders_keep_the_healthy_one():
    found = shots(build(**example("parallel-feeders")))
    assert all(shot.passed for shot in found.values())
    assert [trip.device for trip in found["phase-earth half-way along L1"].trips] == ["R3", "R1"]


def test_exported_settings_load_to_run(tmp_path):
    graded, path = grade(build(**example("parallel-feeders"))), tmp_path / "settings.yaml"
    path.write_text(settings_text(graded))
    bays = load_settings(path, "run").bays
    assert bays.keys() == graded.relays.keys()
    assert bays["HV"].elements["50P"].pickup_a == graded.relays["HV"]["high_set_a"]
    earth = bays["R3"].elements["51N"]
    assert (earth.quantity, earth.direction, earth.pickup_a) == ("residual", "forward", 40)


def test_an_export_that_does_not_grade_says_so():
    assert "DO NOT GRADE" in settings_text(grade(build(**example("industrial-as-printed"))))
