"""Why a generator differential without restraint needs matched CT burdens.

Run it as: python plot.py [FILE.png]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from tripcoil.bench.simulator import simulate

HERE = Path(__file__).parent
TITLES = {
    "matched": "Matched burdens: 4 Ω and 4 Ω",
    "unequal": "Unequal burdens: 4 Ω and 2.5 Ω",
    "balanced": "With a 1.5 Ω balancing resistor, 1 % low",
}
ELEMENTS = {"87U": "Unrestrained", "87G": "Biased"}

outcome = simulate(HERE / "scenario.yaml", HERE / "settings.yaml")
ms = 1000 * (outcome.recording.time_s - outcome.recording.trigger_s)
trips_ms = {
    (event["bay"], event["element"]): 1000 * (event["t"] - outcome.recording.trigger_s)
    for event in outcome.events
    if event["kind"] == "trip"
}

figure = Figure(figsize=(12, 6), layout="constrained")
figure.suptitle("A fully offset 54 kA fault outside the generator's zone: phase A")
axes = figure.subplots(2, 3, sharex=True, sharey="row")
for (bay, title), (above, below) in zip(TITLES.items(), axes.T, strict=True):
    star, terminal = outcome.channel("IA") / 1000, -outcome.channel(f"IA-{bay}") / 1000
    above.plot(ms, star, linewidth=2.5, label="Star-point CT")
    above.plot(ms, terminal, linewidth=1, label="Terminal CT")
    above.set(title=title, xlim=(-10, 150))
    below.plot(ms, star - terminal, color="tab:red")
    below.set_xlabel("ms from the fault")
    lines = [f"Peak spill: {abs(star - terminal).max():.1f} kA"]
    for element, name in ELEMENTS.items():
        at = trips_ms.get((bay, element))
        lines.append(f"{name}: {'stable' if at is None else f'FALSE TRIP at {at:.0f} ms'}")
    below.text(0.97, 0.05, "\n".join(lines), transform=below.transAxes, ha="right")
    print(f"{title}. {'. '.join(lines)}.")
axes[0, 0].set_ylabel("CT output, primary kA")
axes[1, 0].set_ylabel("Spill current, primary kA")
axes[0, 0].legend(loc="upper right")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "generator-differential.png", dpi=100)
