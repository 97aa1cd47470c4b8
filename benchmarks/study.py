"""How long `tripcoil study grade` takes on 200 relays, from the command's start to its exit.

The floor is the same command on a study of one relay: starting Python and importing.

    python benchmarks/study.py [--relays N] [--json]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

LIMIT_S = 5
RUNS = 3


def station():
    return {
        "version": 1,
        "frequency_hz": 50,
        "buses": {"S": {"kv": 11}},
        "sources": {"grid": {"bus": "S", "fault_mva": 250, "min_fault_mva": 150}},
        "branches": {},
        "relays": {},
    }


def add_cable(study, rng, start, end):
    name, x_ohm = f"{start}-{end}", rng.uniform(0.15, 0.35)
    study["buses"].setdefault(end, {"kv": 11})
    study["branches"][name] = {
        "from": start,
        "to": end,
        "z1_ohm": [x_ohm / 2, x_ohm],
        "z0_ohm": [1.5 * x_ohm, 3 * x_ohm],
    }
    return name


def add_relay(study, branch, at, load_a, **keys):
    relay = {"branch": branch, "at": at, "ct": "600/1", "load_a": load_a, "earth": True}
    study["relays"][f"R{len(study['relays'])}"] = relay | keys


def radial(relays, rng):
    """Feeders of five sections, in two switching states."""
    study = station()
    for n in range(relays):
        start = f"B{n - 1}" if n % 5 else "S"
        add_relay(study, add_cable(study, rng, start, f"B{n}"), start, 400 - 70 * (n % 5))
    return study | {"states": {"outage": {"open": ["R0"]}}}


def rings(relays, rng):
    """Closed rings of five sections, with a relay at each end of each."""
    study = station()
    for ring in range(relays // 10):
        buses = ["S", *(f"B{ring}_{n}" for n in range(4)), "S"]
        for n in range(5):
            cable = add_cable(study, rng, *buses[n : n + 2])
            for bus in buses[n : n + 2]:
                add_relay(study, cable, bus, 300, direction="none" if bus == "S" else "forward")
    return study


def measure(study):
    """The best of a few runs, since other work on the computer can only add time."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.json"
        path.write_text(json.dumps(study))
        command = [sys.executable, "-m", "tripcoil", "study", "grade", str(path), "--json"]
        times = []
        for _ in range(RUNS):
            started, used = time.perf_counter(), cpu_s()
            done = subprocess.run(command, capture_output=True, text=True)
            times.append((time.perf_counter() - started, cpu_s() - used))
    if done.returncode:
        sys.exit(f"the study did not grade: {done.stderr or done.stdout[:500]}")
    found = json.loads(done.stdout)
    wall_s, used_s = (round(min(each), 2) for each in zip(*times, strict=True))
    pairs = {(each["upstream"], each["downstream"]) for each in found["pairs"]}
    return {"relays": len(found["relays"]), "pairs": len(pairs), "wall_s": wall_s, "cpu_s": used_s}


def cpu_s():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--relays", type=int, default=200)
    parser.add_argument("--json", action="store_true")
    arguments, rng = parser.parse_args(), np.random.default_rng(1)
    results = {
        "floor": measure(radial(1, rng)),
        "radial": measure(radial(arguments.relays, rng)),
        "rings": measure(rings(arguments.relays, rng)),
    }
    if arguments.json:
        print(json.dumps(results))
    else:
        for name, each in results.items():
            print(
                f"{name:<7}{each['relays']:>4} relays {each['pairs']:>4} pairs "
                f"{each['wall_s']:>6.2f} s ({each['cpu_s']:.2f} s of CPU)"
            )
    sys.exit(any(each["wall_s"] > LIMIT_S for each in results.values()))


if __name__ == "__main__":
    main()
