import numpy as np
import pytest

from study.networks import VOLTS, build, example, feeder, line, substation
from tripcoil.study import fault_levels

C_MAX = 1.1
KV = {"G": 110, "H": 110, "A": 20, "B": 20, "C": 20, "D": 20, "M": 6.6}
LINES = ["GH", "AB", "AB", "BC", "CD", "DA"]
TRANSFORMERS = [("GA", "Dyn", 5, 40, 12), ("HC", "Dyn", 5, 25, 11), ("DM", "YNd", 1, 8, 7)]
SOURCES = {"G": (3000, 10, 1.5), "H": (1200, 7, 2.5)}


def twin_networks(seed):
    """One meshed network for both programs. Ours is given IEC 60909's corrected impedances."""
    pp = pytest.importorskip("pandapower")
    rng, net = np.random.default_rng(seed), pp.create_empty_network()
    bus = {name: pp.create_bus(net, kv) for name, kv in KV.items()}
    sources, branches = {}, {}
    for name, (mva, x_over_r, z0_over_z1) in SOURCES.items():
        rx = 1 / x_over_r
        pp.create_ext_grid(
            net, bus[name], s_sc_max_mva=mva, rx_max=rx, x0x_max=z0_over_z1, r0x0_max=rx
        )
        sources[name] = {"bus": name, "fault_mva": mva, "x_over_r": x_over_r}
        sources[name]["z0_over_z1"] = z0_over_z1
    for n, (a, b) in enumerate(LINES):
        r, x, r0, x0 = (rng.uniform(0.5, 1.5, 4) * [0.6, 1.5, 2, 5]).tolist()
        zero = {"r0_ohm_per_km": r0, "x0_ohm_per_km": x0, "c0_nf_per_km": 0}
        pp.create_line_from_parameters(net, bus[a], bus[b], 1, r, x, 0, 1, **zero)
        branches[f"L{n}"] = line(a, b, x, r, z0_ohm=[r0, x0])
    for n, ((a, b), group, clock, mva, vk) in enumerate(TRANSFORMERS):
        zero = {"vk0_percent": 0.9 * vk, "vkr0_percent": 0.45, "vector_group": group}
        core = {"mag0_percent": 1e6, "mag0_rx": 0, "si0_hv_partial": 0.5}
        pp.create_transformer_from_parameters(
            net, bus[a], bus[b], mva, KV[a], KV[b], 0.5, vk, 0, 0, **zero, **core
        )
        z_pct = np.array([0.5, (vk**2 - 0.25) ** 0.5])
        z_pct *= 0.95 * C_MAX / (1 + 0.6 * z_pct[1] / 100)
        branches[f"T{n}"] = {"from": a, "to": b, "rated_mva": mva, "z1_pct": z_pct.tolist()}
        branches[f"T{n}"] |= {"z0_pct": (0.9 * z_pct).tolist(), "vector_group": f"{group}{clock}"}
    machine = {"vn_kv": 6.6, "sn_mva": 6, "xdss_pu": 0.15, "cos_phi": 0.8}
    pp.create_gen(net, bus["M"], 1, **machine, rdss_ohm=0.15 * 6.6**2 / 6 / 20)
    generator = {"bus": "M", "rated_mva": 6, "earthed": False}
    generator["subtransient_pct"] = 15 * C_MAX / (1 + 0.15 * 0.6)
    study = build(
        voltage_factor=C_MAX,
        buses={name: {"kv": kv} for name, kv in KV.items()},
        sources=sources,
        generators={"gen": generator},
        branches=branches,
        relays={
            name: {"branch": name, "at": branch["from"], "ct": "100/1", "load_a": 0}
            for name, branch in branches.items()
        },
    )
    return net, fault_levels(study)


@pytest.mark.filterwarnings("ignore")
def test_levels_and_branch_currents_of_a_meshed_network_agree_with_pandapower():
    net, levels = twin_networks(seed=7)
    from pandapower.shortcircuit import calc_sc

    for fault, key in (
        ("3ph", "three_phase_a"),
        ("2ph", "phase_phase_a"),
        ("1ph", "phase_earth_a"),
    ):
        calc_sc(net, fault=fault)
        ours = [getattr(level, key) for level in levels.values()]
        assert ours == pytest.approx(1000 * net.res_bus_sc.ikss_ka.to_numpy(), rel=0.005, abs=1)
    for n, level in enumerate(levels.values()):
        calc_sc(net, bus=n, branch_results=True)
        theirs = {f"L{k}": ka for k, ka in enumerate(net.res_line_sc.ikss_ka)}
        theirs |= {f"T{k}": ka for k, ka in enumerate(net.res_trafo_sc.ikss_hv_ka)}
        ours = {c.device: c.phase_a / 1000 for c in level.currents if c.fault == "three-phase"}
        assert ours == pytest.approx(theirs, rel=0.005, abs=1e-4)


def test_a_double_earth_fault_agrees_with_a_solution_in_phases():
    z1, z0 = 0.3 + 1.5j, 4 + 3.5j
    branches = {"SA": line("S", "A", 1, 0.3, z0_ohm=[4, 3]), "AB": line("A", "B", 1)}
    level = fault_levels(feeder({"load_a": 0}, branches=branches))["A"]
    own, mutual = (z0 + 2 * z1) / 3, (z0 - z1) / 3
    volts = VOLTS * np.exp(np.radians([-120, 120]) * 1j)
    amperes = np.linalg.solve([[own, mutual], [mutual, own]], volts)
    assert level.double_earth_a == pytest.approx(abs(amperes).max(), rel=1e-4)
    assert level.double_earth_residual_a == pytest.approx(abs(amperes.sum()), rel=1e-4)


def test_the_guides_radial_feeder():
    study = build(
        buses={name: {"kv": 11} for name in "SABC"},
        sources={"grid": {"bus": "S", "fault_mva": 250, "x_over_r": 1000}},
        branches={"1": line("S", "A", 0.24), "2": line("A", "B", 0.04), "3": line("B", "C", 2.12)},
    )
    found = [fault_levels(study)[bus].three_phase_a for bus in "ABC"]
    assert found == pytest.approx([8760, 8302, 2201], rel=0.002)


def test_the_guides_industrial_system_on_two_cables_and_on_one():
    study = build(**example("industrial"))
    found = [level.three_phase_a for level in fault_levels(study).values()]
    assert found == pytest.approx([26200, 22700, 12200, 10600], rel=0.004)
    assert fault_levels(study, state="C3-out")["C"].three_phase_a == pytest.approx(9330, rel=0.002)


@pytest.mark.parametrize(
    ("state", "amperes"), [("open-at-R8", [7124, 4259, 3376]), ("open-at-R1", [3665, 5615, 8568])]
)
def test_the_guides_ring_open_at_either_end(state, amperes):
    levels = fault_levels(build(**example("ring-main")), state=state)
    assert [levels[bus].three_phase_a for bus in "BCD"] == pytest.approx(amperes, rel=0.001)


def seen(level, fault):
    return {each.device: each for each in level.currents if each.fault == fault}


def test_a_closed_ring_feeds_a_bus_from_both_sides():
    found = seen(fault_levels(build(**example("ring-main")))["B"], "three-phase")
    assert found["R1"].phase_a / found["R3"].phase_a == pytest.approx(0.387 / 0.135, rel=1e-3)
    forward = {name for name, each in found.items() if each.direction == "forward"}
    assert forward == {"R1", "R8", "R6", "R4"}


@pytest.mark.parametrize("group", ["Dyn1", "Dyn5", "Dyn11"])
def test_a_delta_star_transformer_redistributes_unbalanced_faults(group):
    level = fault_levels(substation(group))["L"]
    between, to_earth = seen(level, "phase-phase"), seen(level, "phase-earth")
    assert between["LV"].phase_a == pytest.approx(0.866 * 5249, rel=1e-3)
    assert between["HV"].phase_a == pytest.approx(5249 / 3, rel=1e-3)
    assert to_earth["LV"].residual_a == pytest.approx(5249, rel=1e-3)
    assert to_earth["HV"].phase_a == pytest.approx(5249 / 3 / 3**0.5, rel=1e-3)
    assert to_earth["HV"].residual_a == 0


@pytest.mark.parametrize(
    ("group", "keys", "amperes"),
    [
        ("Dy11", {}, 0),
        ("YNd1", {}, 0),
        ("Yyn0", {}, 0),
        ("YNyn0", {}, 5249),
        ("Yzn11", {}, 5249),
        ("Dyn11", {"to_neutral_ohm": [20, 0]}, VOLTS / abs(20 + 1.21j)),
        ("Dyn11", {"z0_pct": [0, 7]}, 5249 * 30 / 27),
    ],
)
def test_earth_faults_follow_the_windings_and_their_earthing(group, keys, amperes):
    found = fault_levels(substation(group, **keys))["L"].phase_earth_a
    assert found == pytest.approx(amperes, rel=1e-3)


def test_a_star_star_transformer_passes_an_earth_fault_on_one_phase_when_reversed():
    found = seen(fault_levels(substation("YNyn6"))["L"], "phase-earth")["HV"]
    assert (found.phase_a, found.residual_a) == pytest.approx((5249 / 3, 5249 / 3), rel=1e-3)


def test_an_earthing_transformer_earths_an_isolated_system():
    earth = {"E": {"bus": "S", "z0_ohm": [0, 8], "neutral_ohm": [10, 0]}}
    study = feeder({"load_a": 0}, source={"earthed": False}, earthing_transformers=earth)
    assert fault_levels(study)["S"].phase_earth_a == pytest.approx(
        3 * VOLTS / abs(30 + 9j), abs=0.1
    )


def test_the_thesis_generator_gives_54_ka_and_less_at_minimum_infeed():
    machine = {"bus": "G", "rated_mva": 203.882, "x_over_r": 1000}
    machine |= {"subtransient_pct": 12.1, "transient_pct": 18, "x2_pct": 12, "x0_pct": 4}
    study = build(buses={"G": {"kv": 18}}, generators={"G1": machine})
    most, least = fault_levels(study)["G"], fault_levels(study, infeed="min")["G"]
    assert most.three_phase_a == pytest.approx(54050, rel=1e-3)
    assert most.phase_earth_a == pytest.approx(3 * 6540 / 0.281, rel=1e-3)
    assert least.phase_phase_a == pytest.approx(3**0.5 * 6540 / 0.30, rel=1e-3)


def test_a_bus_that_a_state_cuts_off_is_dead():
    levels = fault_levels(feeder({"load_a": 0}, states={"cut": {"open": ["AB"]}}), state="cut")
    assert [level.three_phase_a for level in levels.values()] == pytest.approx(
        [12702, 6351, 0], 1e-4
    )
