"""Small studies to test with, and curve times from the standard's own equation."""

from tripcoil.settings.document import Document, read_document
from tripcoil.settings.examples import examples_dir
from tripcoil.study.loading import validate

STUDIES = examples_dir() / "studies"
VOLTS = 11000 / 3**0.5
FUSE = {"rating_a": 100, "points": [[280, 100], [400, 10], [620, 1], [1000, 0.1], [1900, 0.01]]}
IEC = {"iec-si": (0.14, 0.02), "iec-vi": (13.5, 1), "iec-ei": (80, 2)}


def iec_time(curve, tms, multiple):
    k, alpha = IEC[curve]
    return tms * k / (min(multiple, 20) ** alpha - 1)


def build(**sections):
    return validate(Document("study", {"version": 1, "frequency_hz": 50} | sections))


def example(name):
    """Its plain values, to be changed and built."""
    return read_document(STUDIES / f"{name}.yaml").values


def line(start, end, x_ohm, r_ohm=0.0, **keys):
    return {"from": start, "to": end, "z1_ohm": [r_ohm, x_ohm]} | keys


def feeder(up, down=None, *, source=None, **sections):
    """S -UP- A -DOWN- B at 11 kV: 0.5 Ω to S, 1 Ω to A and 2 Ω to B, or 12.7, 6.35 and 3.18 kA."""
    relays = {"UP": {"branch": "SA", "at": "S", "ct": "1000/1"} | up}
    if down:
        relays["DOWN"] = {"branch": "AB", "at": "A", "ct": "1000/1"} | down
    plant = {
        "buses": {name: {"kv": 11} for name in "SAB"},
        "sources": {"grid": {"bus": "S", "fault_mva": 242, "x_over_r": 1e6} | (source or {})},
        "branches": {"SA": line("S", "A", 0.5), "AB": line("A", "B", 1)},
    }
    return build(**plant | sections, relays=relays)


def substation(vector_group="Dyn11", relays=None, **keys):
    """A stiff 33 kV bus H and a 10 MVA, 10 % transformer to L at 11 kV, where 5249 A flow."""
    transformer = {"from": "H", "to": "L", "z1_pct": [0, 10], "rated_mva": 10}
    sides = {"HV": {"at": "H", "ct": "200/1"}, "LV": {"at": "L", "ct": "600/1"}}
    return build(
        buses={"H": {"kv": 33}, "L": {"kv": 11}},
        sources={"grid": {"bus": "H", "fault_mva": 1e6}},
        branches={"T": transformer | {"vector_group": vector_group} | keys},
        relays={
            name: side | {"branch": "T", "load_a": 0} | (relays or {}).get(name, {})
            for name, side in sides.items()
        },
    )


def pairs(findings):
    return {(each.upstream, each.downstream) for each in findings}
