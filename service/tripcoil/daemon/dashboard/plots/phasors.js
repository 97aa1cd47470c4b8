// The phasor diagram. Each set is drawn so that its largest reaches its ring.

import { h, panel, svg } from "../lib/dom.js";
import { quantity } from "../lib/format.js";
import { label } from "./axes.js";

const RADIUS = 120;
const RINGS = [1, 0.66, 0.38];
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
  const rings = onRings(
    phaseSets(measurements)
      .map(drawable)
      .filter((set) => set.length),
  );
  const spokes = Array.from({ length: 12 }, (_, n) => `M0 0L${at(RADIUS, 30 * n).join(" ")}`);
  const arrows = ({ phasors, radius, full }) =>
    phasors
      .filter(({ size }) => size > LEAST_SHARE * full)
      .map((each) => arrow(each, (radius * each.size) / full));
  const plot = svg(
    "svg",
    { class: "plot", viewBox: "-180 -150 360 300", role: "img", "aria-label": "Phasor diagram" },
    svg("path", { class: "grid minor", d: spokes.join("") }),
    [RADIUS, ...rings.map(({ radius }) => radius)].map((r) => svg("circle", { class: "grid", r })),
    rings.map(arrows),
  );
  const sizes = rings.map(({ full, unit }) => quantity(full, unit)).join(", ");
  return panel(
    "Phasors",
    plot,
    h("p", { class: "legend" }, sizes ? `Rings at ${sizes}` : "Nothing to draw"),
  );
}

function drawable({ phasors, symbol, name, unit }) {
  return [...phasors]
    .filter(([, { size, angle }]) => angle != null && size > LEAST_SHARE * LEAST_SCALE[unit])
    .map(([phase, each]) => ({ ...each, phase, unit, text: `${symbol}${phase} ${name}` }));
}

/** A transformer's windings each need a scale of their own. A busbar's many CTs share one. */
function onRings(sets) {
  const byUnit = ["V", "A"].map((unit) => sets.flat().filter((each) => each.unit === unit));
  const groups = sets.length > RINGS.length ? byUnit.filter((each) => each.length) : sets;
  return groups.map((phasors, n) => {
    const { unit } = phasors[0];
    const full = Math.max(LEAST_SCALE[unit], ...phasors.map(({ size }) => size));
    return { phasors, unit, full, radius: RADIUS * RINGS[n] };
  });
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
    label(...at(length + 12 + 2 * text.trim().length, angle), text, { class: "name middle" }),
  );
}
