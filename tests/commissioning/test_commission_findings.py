"""The bench passes a sound relay however it is wired, and fails one that is not as it should be."""

import copy
import json
from pathlib import Path

import pytest

from tripcoil import load_settings
from tripcoil.bench import commission
from tripcoil.bench.commissioning import injection
from tripcoil.bench.commissioning.subject import find_edge
from tripcoil.elements import curves
from tripcoil.relay.bay import Bay
from tripcoil.settings.document import read_document

EVERY_ELEMENT = read_document(Path(__file__).parents[2] / "benchmarks/accuracy.yaml").values
PHASE = {"type": "overcurrent", "pickup_a": 500, "direction": "forward", "delay_s": 0.3}
CTS = {"phases": ["IA", "IB", "IC"], "ct": "400/1"}
VTS = {"phases": ["VA", "VB", "VC"], "vt": "11000/110"}
BAY = {"voltage_kv": 11, "currents": {"main": CTS}, "voltages": VTS, "elements": {"67": PHASE}}
CHANNELS = ["IA", "IB", "IC", "VA", "VB", "VC", "IA2", "IB2", "IC2"]
STREAM = {"transport": "mqtt", "sample_rate_hz": 1000, "channels": CHANNELS}
METER = {
    "transport": "modbus-meter",
    "device": "meter",
    "points": {name: {"address": 0, "angle": {"address": 2}} for name in CHANNELS},
}


@pytest.fixture
def write(tmp_path):
    def written(bay, name="settings", **station):
        file = tmp_path / f"{name}.json"
        file.write_text(
            json.dumps({"version": 1, "frequency_hz": 50, "bays": {"b": bay}} | station)
        )
        return file

    return written


@pytest.mark.parametrize(
    ("changes", "stream"),
    [
        ({}, STREAM | {"secondary": True}),
        ({}, METER),
        ({"rotation": "acb"}, STREAM),
        ({"currents": {"main": CTS | {"reversed": ["B"]}}}, STREAM),
        ({"currents": {"main": CTS | {"phases": [1, None, 3]}}}, STREAM),
        ({"voltages": {"phases": ["VA", "VB", None], "connection": "phase-phase"}}, STREAM),
        ({"voltages": VTS | {"stream": "other"}}, STREAM),
        (
            {
                "currents": {
                    "both": {"sum": ["one", "two"]},
                    "one": CTS | {"reversed": True},
                    "two": CTS | {"phases": ["IA2", "IB2", "IC2"]},
                }
            },
            STREAM | {"secondary": True},
        ),
    ],
    ids=["secondary", "meter", "acb", "reversed", "two CTs", "two VTs", "two streams", "sum"],
)
def test_it_injects_through_the_real_wiring(write, changes, stream):
    station = {
        "streams": {"own": stream, "other": STREAM},
        "mqtt": {"url": "mqtt://127.0.0.1:1883"},
        "devices": {"meter": {"url": "tcp://127.0.0.1:5020"}},
    }
    results = commission(write(BAY | changes | {"stream": "own"}, **station))
    assert (results.failures, results.untested) == ([], [])
    assert {shot.limits.kind for shot in results.shots} >= {"pickup", "drop-off", "time", "angle"}


@pytest.mark.parametrize(
    ("bay", "element", "wrong", "found_by"),
    [
        ("feeder", "51P", {"pickup_a": 484}, "pickup, phase A"),
        ("feeder", "51P", {"tms": 0.103}, "time at 2 × pickup"),
        ("feeder", "51P", {"dropoff_ratio": 0.93}, "drop-off"),
        ("feeder", "51P", {"action": "alarm"}, "time at 2 × pickup"),
        ("feeder", "51D", {"reset": "instant"}, "time left after a pause of 1.62 s"),
        ("feeder", "50P", {"inrush_pct": 16}, "second harmonic that blocks"),
        ("feeder", "cold", {"hold_s": 2.5}, "time for which it stays cold"),
        ("directional", "67P", {"rca_deg": 43}, "leading boundary, from the RCA"),
        ("directional", "67Ns", {"earthing": "isolated"}, "pickup"),
        ("directional", "50BF", {"delay_s": 0.25}, "time to the backup trip"),
        ("busbar", "27", {"phases": "all"}, "pickup on one voltage"),
        ("busbar", "81U", {"pickup_hz": 48.79}, "pickup"),
        ("busbar", "81R", {"direction": "falling"}, "pickup, rising"),
        ("busbar", "25", {"energise": ["dead-line", "dead-bus"]}, "refuses dead-bus"),
        ("motor", "49", {"negative_weight": 0}, "time with I2 half of I1"),
        ("motor", "66", {"period_s": 590}, "bar after 3 starts"),
        ("generator", "40", {"offset_ohm": 0.19}, "radius at -90° from the centre"),
        ("line", "Z1", {"reach_pct": 81.5}, "reach, AG at 79°"),
        ("line", "Z2", {"resistance_ohm": 41}, "reach, BC at 5°"),
        ("line", "78", {"trip_angle_deg": 100}, "angle at the trip, on slip 1"),
        ("transformer", "87T", {"vector_group": "YNd11"}, "stable on 5 pu from hv to lv"),
        ("transformer", "87T", {"slope2_pct": 63}, "bias at 9 pu of restraint"),
        ("transformer", "87T", {"fifth_harmonic_pct": 30}, "fifth harmonic that blocks"),
    ],
)
def test_a_wrong_setting_is_found(write, monkeypatch, bay, element, wrong, found_by):
    meant = copy.deepcopy(EVERY_ELEMENT["bays"][bay])
    meant["elements"] = {n: e for n, e in meant["elements"].items() if n in (element, "67N")}
    actual = copy.deepcopy(meant)
    actual["elements"][element] |= wrong
    file, in_relay = write(meant), load_settings(write(actual, "actual")).bays["b"]
    assert commission(file, elements=[element]).passed
    monkeypatch.setattr(injection, "Bay", lambda _, *rest: Bay(in_relay, *rest))
    assert found_by in [shot.name for shot in commission(file, elements=[element]).failures]


def test_a_mistake_in_the_relays_own_curve_is_found(write, monkeypatch):
    monkeypatch.setitem(curves.CURVES, "iec-vi", curves.FormulaCurve(13.0, 1))
    stage = {"type": "overcurrent", "pickup_a": 500, "curve": "iec-vi", "tms": 0.1}
    failures = commission(write(BAY | {"elements": {"51": stage}})).failures
    assert failures[0].measured == pytest.approx(1.3, abs=0.01)
    assert failures[0].limits.expected == pytest.approx(1.35)


def test_a_block_is_lifted_for_the_tests_and_is_then_tested_itself(write):
    stage = {"type": "overcurrent", "pickup_a": 500, "block": "not enable"}
    inputs = {"enable": {"topic": "plant/enable", "inverted": True, "debounce_s": 0.3}}
    results = commission(write(BAY | {"inputs": inputs, "elements": {"50": stage}}))
    assert results.passed
    assert results.shots[-1].name == "keeps still while not enable"


def test_each_group_that_changes_an_element_is_tested(write):
    results = commission(write(BAY | {"groups": {3: {"67": {"pickup_a": 700}}}}))
    pickups = {s.group: s.measured for s in results.shots if s.name == "pickup, phase A"}
    assert pickups == pytest.approx({1: 500, 3: 700}, rel=0.005)


def test_what_cannot_be_tested_is_listed_and_never_passed(write):
    stage = {"type": "overcurrent", "pickup_a": 500}
    elements = {
        "low": stage | {"pickup_a": 100},
        "slow": stage | {"delay_s": 600},
        "never": stage | {"block": "true"},
        "masked": stage | {"block": "low.pickup"},
    }
    results = commission(write(BAY | {"elements": elements}))
    reasons = {each.element: each.reason for each in results.untested}
    assert "600 s" in reasons["slow"]
    assert "nothing makes" in reasons["never"]
    assert "the injection itself blocks it" in reasons["masked"]
    assert {shot.element for shot in results.shots} == {"low", "slow"}
    assert not any(s.element == "slow" and s.limits.kind == "time" for s in results.shots)


@pytest.mark.parametrize("edge", [-70, -3.3, 0, 1.7, 42])
def test_a_search_ends_just_beyond_the_edge(edge):
    assert 0 < find_edge(lambda x: x > edge, 1, 100) - edge <= 2


@pytest.mark.parametrize("acts", [True, False])
def test_a_search_finds_no_edge_where_there_is_none(acts):
    assert find_edge(lambda _: acts, 1, 100) is None
