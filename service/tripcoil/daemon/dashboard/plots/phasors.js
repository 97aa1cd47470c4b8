// The phasor diagram. Voltages and currents are each drawn to the scale of their largest.

import { h, panel, svg } from "../lib/dom.js";
import { quantity } from "../lib/format.js";
import { label } from "./axes.js";

const RADIUS = 120;
const REACH = { V: 1, A: 0.68 };
// Less than this is noise on a dead circuit, and must not be blown up to fill the circle.
const LEAST_SCALE = { V: 50, A: 5 };
const LEAST_SHARE = 0.04;

/** The VT set and each CT set, with their phasors by phase. */
export function phaseSets({ voltages, currents = {} }) {
  const set = (readings, unit, symbol, name) => {
    const key = unit.toLowerCase();
    const phasor = (phase) => [
      phase,
      { size: readings[phase][`fundamental_${key}`], angle: readings[phase].angle_deg },
    ];
    const phasors = new Map([..."ABCN"].filter((phase) => readings[phase]).map(phasor));
    const negative = readings[`negative_${key}`];
    return { label: `${symbol} ${name}`.trim(), symbol, name, unit, phasors, negative };
  };
  const several = Object.keys(currents).length > 1;
  return [
    ...(voltages ? [set(voltages, "V", "V", "")] : []),
    ...Object.entries(currents).map(([name, each]) => set(each, "A", "I", several ? name : "")),
  ];
}

export function phasorPlot(measurements) {
  const all = phaseSets(measurements).flatMap(({ phasors, symbol, name, unit }) =>
    [...phasors].map(([phase, each]) => ({ ...each, phase, unit, text: `${symbol}${phase} ${name}` })),
  );
  const known = all.filter(({ size, angle }) => size != null && angle != null);
  const sizes = (unit) => known.filter((each) => each.unit === unit).map((each) => each.size);
  const scale = (unit) => Math.max(LEAST_SCALE[unit], ...sizes(unit));
  const reach = (unit) => RADIUS * (sizes("V").length ? REACH[unit] : 1);
  const units = ["V", "A"].filter((unit) => sizes(unit).length);
  const drawn = known.filter(({ size, unit }) => size > LEAST_SHARE * scale(unit));
  const spoke = (n) => `M0 0L${at(RADIUS, 30 * n).join(" ")}`;
  const plot = svg(
    "svg",
    { class: "plot", viewBox: "-180 -150 360 300", role: "img", "aria-label": "Phasor diagram" },
    svg("path", { class: "grid minor", d: Array.from({ length: 12 }, (_, n) => spoke(n)).join("") }),
    [RADIUS, ...units.map(reach)].map((r) => svg("circle", { class: "grid", r })),
    drawn.map((each) => arrow(each, (reach(each.unit) * each.size) / scale(each.unit))),
  );
  const ring = (unit) => `${quantity(scale(unit), unit)}`;
  const key = units.length ? `Rings at ${units.map(ring).join(" and ")}` : "No angles are measured";
  return panel("Phasors", plot, h("p", { class: "legend" }, key));
}

function at(length, degrees) {
  const radians = (degrees * Math.PI) / 180;
  return [length * Math.cos(radians), -length * Math.sin(radians)];
}

function arrow({ phase, unit, angle, text }, length) {
  const head = `M${length - 9} -4L${length} 0L${length - 9} 4${unit === "A" ? "Z" : ""}`;
  return svg(
    "g",
    { class: `series-${"ABCN".indexOf(phase)} phasor ${unit === "A" ? "current" : ""}` },
    svg("path", { d: `M0 0H${length - 2}${head}`, transform: `rotate(${-angle})` }),
    label(...at(length + 18, angle), text, { class: "name middle" }),
  );
}
