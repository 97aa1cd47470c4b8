import pytest

from study.networks import STUDIES
from tripcoil import InputError
from tripcoil.study import fault_levels, load_study

STUDY = """\
version: 1
frequency_hz: 50
buses: {S: {kv: 11}, A: {kv: 11}, L: {kv: 0.4}}
sources:
  grid: {bus: S, fault_mva: 500}
branches:
  C1: {from: S, to: A, z1_ohm: [0.1, 0.4]}
  T1: {from: A, to: L, z1_pct: [1, 5], rated_mva: 1, vector_group: Dyn11}
relays:
  R1: {branch: C1, at: S, ct: 600/1, load_a: 500}
"""
SECOND = "  T2: {from: A, to: L, z1_pct: [1, 5], rated_mva: 1, vector_group: Dyn1}\nrelays:"


def refusal(tmp_path, *changes):
    text, path = STUDY, tmp_path / "study.yaml"
    for old, new in changes:
        text = text.replace(old, new)
    path.write_text(text)
    with pytest.raises(InputError) as refused:
        load_study(path)
    return str(refused.value).replace(f"{path}:", "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{S:", "{X: {kv: 11}, S:", "3: buses.X: is not connected to any source"),
        ("[0.1, 0.4]", "[0, 0]", "7: branches.C1.z1_ohm: is zero"),
        ("[0.1, 0.4]", "[0.1, -0.4]", "7: branches.C1.z1_ohm.1: should be greater"),
        ("branch: C1", "branch: C11", "10: relays.R1.branch: unknown branch 'C11'; did you mean"),
        ("at: S", "at: L", "10: relays.R1.at: C1 ends at S and A, not at L"),
        ("to: A", "to: S", "7: branches.C1.to: joins S to itself"),
        ("from: S", "form: S", "7: branches.C1.form: unknown key 'form'; did you mean 'from'?"),
        (", vector_group: Dyn11", "", "8: branches.T1: joins 11 kV to 0.4 kV"),
        ("Dyn11", "Dyn0", "8: branches.T1.vector_group: these windings give an odd clock"),
        ("Dyn11", "Dyn11, from_neutral_ohm: [1, 0]", "8: branches.T1.from_neutral_ohm: the vector"),
        (", rated_mva: 1", "", "8: branches.T1.rated_mva: is required"),
        ("relays:", SECOND, "9: branches.T2.vector_group: in state normal it closes a loop"),
        ("relays:", "states: {a: {open: [Q]}}\nrelays:", "9: states.a.open: unknown branch"),
        (", load_a: 500", "", "10: relays.R1.load_a: is required to choose the pickup"),
        ("load_a: 500", "load_a: 5, delay_s: 1", "10: relays.R1.delay_s: has no effect"),
        ("load_a: 500", "load_a: 5, earth: {rca_deg: 0}", "10: relays.R1.earth.rca_deg: has no"),
        ("load_a: 500", "load_a: 5, tms_range: [1, 0.1]", "10: relays.R1.tms_range: write the"),
        ("branch: C1", "high_set: true", "10: relays.R1.high_set: the study does not know"),
        ("fault_mva: 500", "fault_mva: 5, min_fault_mva: 6", "5: sources.grid.min_fault_mva"),
    ],
)
def test_a_mistake_is_told_once_with_its_line(tmp_path, old, new, message):
    (only,) = refusal(tmp_path, (old, new)).splitlines()
    assert only.startswith(message)


def test_several_mistakes_come_together(tmp_path):
    found = refusal(tmp_path, ("bus: S", "bus: Z"), ("branch: C1", "branch: Z"))
    assert [each.split(":")[0] for each in found.splitlines()] == ["5", "10"]


def test_an_unknown_state_is_answered_with_the_nearest():
    with pytest.raises(InputError, match="did you mean 'C2-out'"):
        fault_levels(load_study(STUDIES / "industrial.yaml"), state="c2out")
