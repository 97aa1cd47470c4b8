"""Turns graded settings into a settings file: a bay and a stream for each relay."""

import io
from typing import Any

from ruamel.yaml import YAML

from tripcoil.study.devices import Quantity
from tripcoil.study.grading import Graded
from tripcoil.study.stages import Stage
from tripcoil_protocols.errors import InputError

CHANNELS = ("IA", "IB", "IC", "VA", "VB", "VC")
INRUSH_PCT = 15
_HEADER = """\
# Settings from a grading study. The elements are the study's; the broker, the streams and their
# channels are examples, to be changed to what the station has.
"""


def station_settings(graded: Graded) -> dict[str, Any]:
    if not graded.relays:
        raise InputError("the study has no relays, so there are no settings to export or verify")
    return {
        "version": 1,
        "station": "station",
        "frequency_hz": graded.study.frequency_hz,
        "mqtt": {"url": "mqtt://127.0.0.1:1883"},
        "streams": {
            name: {"transport": "mqtt", "sample_rate_hz": 4000, "channels": list(CHANNELS)}
            for name in graded.relays
        },
        "bays": {name: _bay(graded, name) for name in graded.relays},
    }


def settings_text(graded: Graded) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style, yaml.width, yaml.allow_unicode = None, 200, True
    yaml.representer.sort_base_mapping_type_on_output = False
    text = io.StringIO()
    text.write(_HEADER)
    if graded.violations:
        text.write("#\n# THESE SETTINGS DO NOT GRADE:\n")
        text.writelines(f"#   {each.message}\n" for each in graded.violations)
    yaml.dump(station_settings(graded), text)
    return text.getvalue()


def _bay(graded: Graded, name: str) -> dict[str, Any]:
    study, elements = graded.study, {}
    relay = study.relays[name]
    for quantity, protection in graded.settings[name].items():
        letter = "P" if quantity == "phase" else "N"
        elements[f"51{letter}"] = _element(graded, name, quantity, protection.timed)
        if protection.high_set:
            elements[f"50{letter}"] = _element(graded, name, quantity, protection.high_set)
    branch = study.branches.get(relay.branch or "")
    if branch and branch.vector_group:
        elements["51P"]["inrush_pct"] = INRUSH_PCT
    return {
        "stream": name,
        "voltage_kv": study.kv_of(name),
        "currents": {"main": {"phases": list(CHANNELS[:3]), "ct": relay.ct}},
        "voltages": {"phases": list(CHANNELS[3:])},
        "elements": elements,
    }


def _element(graded: Graded, name: str, quantity: Quantity, stage: Stage) -> dict[str, Any]:
    relay = graded.study.relays[name]
    keys = relay.stages()[quantity]
    element = {
        "type": "overcurrent",
        "quantity": "residual" if quantity == "earth" else None,
        "direction": None if keys.direction == "none" else keys.direction,
        "rca_deg": keys.rca_deg,
        "pickup_a": stage.pickup_a,
        "curve": stage.curve,
        "tms": stage.tms,
        "delay_s": stage.delay_s,
        "dropoff_ratio": relay.reset_ratio,
    }
    return {key: value for key, value in element.items() if value is not None}
