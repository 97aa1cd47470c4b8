// A bay's currents, voltages, power and frequency.

import { facts, h, table } from "../../lib/dom.js";
import { fixed, quantity } from "../../lib/format.js";
import { phaseSets } from "../../plots/phasors.js";

// Less than this reads as 0.0, and its angle is that of noise.
const LEAST_WITH_ANGLE = 0.05;

export function metering(measurements) {
  const sets = phaseSets(measurements);
  const phases = [..."ABCN"].filter((phase) => sets.some((set) => set.phasors.has(phase)));
  const reading = (phasor, unit) =>
    phasor && [
      h("b", null, quantity(phasor.size, unit)),
      h(
        "small",
        null,
        phasor.size >= LEAST_WITH_ANGLE && phasor.angle != null
          ? quantity(phasor.angle, "°")
          : "\u00a0",
      ),
    ];
  const row = ({ label, unit, phasors }) => [
    label,
    ...phases.map((phase) => reading(phasors.get(phase), unit)),
  ];
  const optional = (key, unit) => key in measurements && quantity(measurements[key], unit);
  const negative = ({ label, unit, negative: size }) => [
    `${label} negative seq.`,
    size !== undefined && quantity(size, unit),
  ];
  return [
    h(
      "div",
      { class: "metering" },
      table(["", ...phases.map((each) => `>${each}`)], sets.map(row)),
    ),
    facts([
      ["Frequency", quantity(measurements.frequency_hz, "Hz")],
      ["Active power", optional("active_power_w", "W")],
      ["Reactive power", optional("reactive_power_var", "var")],
      ["Power factor", "power_factor" in measurements && fixed(measurements.power_factor, 3)],
      ...sets.map(negative),
      ...Object.entries(measurements.auxiliary ?? {}).map(([name, rms]) => [name, quantity(rms)]),
    ]),
  ];
}
