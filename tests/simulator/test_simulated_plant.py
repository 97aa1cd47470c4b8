import cmath
import math

import numpy as np
import pytest

STIFF = {"type": "source", "bus": "supply", "kv": 132, "fault_mva": 1e6}
SWITCH = {"type": "breaker", "from": "supply", "to": "high"}
CURRENTS = {"current": "CB", "channels": ["IA", "IB", "IC", "IN"]}
RATED_A = 50e6 / 132e3 / math.sqrt(3)
INJECTED = [{"current": "set", "channels": ["IA", "IB", "IC"]}]
INJECTED += [{"voltage": "set", "channels": ["VA", "VB", "VC"]}]


def transformer(vector_group, **more):
    plate = {"rated_mva": 50, "windings_kv": [132, 11], "impedance_pct": 12}
    own = {"type": "transformer", "hv": "high", "lv": "low", "vector_group": vector_group}
    return {"grid": STIFF, "CB": SWITCH, "T": own | plate | more}


@pytest.mark.parametrize(
    ("group", "clock"), [("YNyn0", 0), ("YNd1", 1), ("Dyn11", 11), ("Dy5", 5), ("Dd6", 6)]
)
def test_a_transformer_has_the_ratio_shift_and_impedance_of_its_plate(run, group, clock):
    short = {"at_s": 0.04, "do": "fault", "on": "low", "type": "ABC", "offset_pct": 0}
    ran = run(transformer(group), [CURRENTS, {"voltage": "low", "channels": ["VA", "VB"]}], short)
    low = cmath.rect(11_000 / math.sqrt(3), math.radians(-30 * clock))
    between = ran.phasor("VA", 0.04) - ran.phasor("VB", 0.04)
    assert between == pytest.approx(low * cmath.rect(math.sqrt(3), math.pi / 6), rel=1e-3)
    assert abs(ran.phasor("IA")) == pytest.approx(RATED_A / 0.12, rel=2e-3)


def test_an_earth_fault_in_a_resistance_earthed_winding_goes_with_the_square_of_its_place(run):
    event = {"at_s": 0.04, "do": "fault", "on": "T.lv", "type": "AG", "position_pct": 50}
    neutral = {"current": "T.lv.neutral", "channels": ["NEUTRAL"]}
    ran = run(transformer("Dyn1", earthing_ohm=[0, 6.35]), [CURRENTS, neutral], event)
    assert abs(ran.phasor("NEUTRAL")) == pytest.approx(0.5 * 1000, rel=5e-3)
    added = abs(ran.phasors("I") - ran.phasors("I", 0.04))
    line_a = 0.5**2 * 1000 * 11 / 132 / math.sqrt(3)
    assert sorted(added) == pytest.approx([0, line_a, line_a], abs=0.1)


def test_the_first_peak_of_inrush_is_the_excess_flux_over_the_air_core_reactance(run):
    plant = transformer("YNy0", remanence_pct=[60, -30, -30], x_over_r=200)
    closing = {"at_s": 0.02, "do": "close", "on": "CB", "inception_deg": 0}
    ran = run(plant, [CURRENTS], closing, case={"open": ["CB"]})
    peak = math.sqrt(2) * RATED_A * (2 + 0.6 - 1.2) / (0.15 + 0.06)
    assert ran["IA"].max() == pytest.approx(peak, rel=0.01)
    assert ran["IA"].min() > -0.01 * peak
    assert ran["IA"][-80:].max() < 0.95 * peak
    assert abs(ran.phasor("IA", order=2)) > 0.15 * abs(ran.phasor("IA"))


def test_a_motor_draws_its_starting_current_and_runs_up_to_where_it_would_have_settled(run):
    motor = {"type": "motor", "bus": "high", "kv": 6.6, "rated_a": 200, "inertia_s": 0.4}
    plant = {"grid": STIFF | {"kv": 6.6}, "CB": SWITCH, "pump": motor}
    closing = {"at_s": 0, "do": "close", "on": "CB"}
    started = run(plant, [CURRENTS], closing, case={"open": ["CB"], "duration_s": 2.5})
    assert abs(started.phasor("IA", 0.3)) == pytest.approx(1200, rel=0.02)
    running = run(plant, [CURRENTS])
    assert running.phasor("IA") == pytest.approx(running.phasor("IA", 0.02), rel=2e-3)
    assert started.phasor("IA") == pytest.approx(running.phasor("IA"), rel=0.02)
    # It takes in its shaft's power, which is 90 % of 0.88 per unit, and little more.
    assert running.phasor("IA").real == pytest.approx(200 * 0.9 * 0.88, rel=0.02)


def test_states_and_ramps_of_size_and_frequency_follow_their_equations(run):
    plant = {"set": {"type": "injector", "currents_a": [[100, -30]], "voltages_v": [[6000, 0]]}}
    inject = {"do": "inject", "on": "set"}
    ran = run(
        plant,
        INJECTED,
        inject | {"at_s": 0.1, "currents_a": [[500, -30], [0, 0], [0, 0]]},
        inject | {"at_s": 0.2, "voltages_v": [[3000, 0]], "frequency_hz": 48, "over_s": 0.1},
    )
    t = ran.t
    ramped = np.clip(t - 0.2, 0, 0.1)
    angle = math.tau * (50 * t - 10 * ramped**2 - 2 * np.maximum(t - 0.3, 0))
    volts = math.sqrt(2) * (6000 - 30_000 * ramped) * np.cos(angle - math.tau / 3)
    amperes = math.sqrt(2) * np.where(t > 0.1, 500, 100) * np.cos(angle - math.pi / 6)
    assert ran["VB"] == pytest.approx(volts, abs=8)
    assert ran["IA"] == pytest.approx(amperes, abs=1)
    assert not ran["IB"][t > 0.1].any()


def test_a_swing_drives_the_current_of_two_machines(run):
    line = {"type": "line", "from": "high", "to": "far", "z1_ohm": [10, 100]}
    plant = {"grid": STIFF, "CB": SWITCH, "line": line, "other": STIFF | {"bus": "far"}}
    swing = {"at_s": 0, "do": "swing", "on": "grid", "angle_deg": 120, "period_s": 1}
    ran = run(plant, [CURRENTS], swing, case={"duration_s": 1.2})
    widest = 2 * math.sin(math.radians(60)) * 132e3 / math.sqrt(3) / abs(10 + 100j)
    assert abs(ran.phasor("IA", 0.51)) == pytest.approx(widest, rel=5e-3)
    assert abs(ran.phasor("IA")) < 1


def test_harmonics_start_steady_and_noise_repeats_with_its_seed(run):
    load = {"type": "load", "bus": "high", "kv": 132, "mva": 50, "power_factor": 0.8}
    plant = {"grid": STIFF | {"harmonics_pct": {"3": 5, "5": 10}}, "CB": SWITCH, "load": load}
    clean = run(plant, [CURRENTS], step_s=25e-6)
    assert clean["IA"][:80] == pytest.approx(clean["IA"][-80:], abs=1e-4)
    assert abs(clean.phasor("IA", order=5)) == pytest.approx(
        0.1 * RATED_A / abs(0.8 + 3j), rel=2e-3
    )
    assert abs(clean.phasor("IA", order=3)) < 1e-3
    noisy = [run(plant, [CURRENTS | {"noise_rms": 3}], step_s=25e-6, seed=n) for n in (1, 1, 2)]
    assert (noisy[0]["IA"] - clean["IA"]).std() == pytest.approx(3, rel=0.1)
    assert (noisy[0]["IA"] == noisy[1]["IA"]).all()
    assert (noisy[0]["IA"] != noisy[2]["IA"]).all()
