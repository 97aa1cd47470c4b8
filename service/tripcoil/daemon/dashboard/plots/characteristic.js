// The elements' curves, zones and bias slopes, with where each element stands now.

import { h, panel, svg } from "../lib/dom.js";
import { clamp, clipped, grid, label, line, linear, logarithmic, tickLabel } from "./axes.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [52, 366, 10, 274];
const [FASTEST_S, SLOWEST_S] = [0.01, 1000];
const BIAS_REACHES_PU = [3, 10, 30, 100];
const SERIES = 6;

// `measured` finds the point in what an element reports. Below pickup a current has no time.
const PLANES = {
  impedance: {
    title: "Impedance plane",
    names: ["R (Ω)", "X (Ω)"],
    measured: (values) => [values.r_ohm, values.x_ohm],
    scales: impedanceScales,
  },
  bias: {
    title: "Bias characteristic",
    names: ["Restraint (pu)", "Operate (pu)"],
    measured: (values) => [values.restraint_pu, values.differential_pu],
    scales: biasScales,
  },
  "time-current": {
    title: "Time and current",
    names: ["Current (A)", "Time (s)"],
    measured: (values) => [values.current_a ?? values.negative_a, Infinity],
    scales: timeCurrentScales,
    timed: true,
  },
};

/** A panel for each plane. `trips` are events, newest first, whose points are marked too. */
export function characteristicPlots(elements, states, trips) {
  return Object.entries(PLANES).map(([key, plane]) => {
    const own = elements.filter((each) => each.plane === key && each.outline.length);
    const curves = own.map(({ name, outline }, n) => {
      const trip = trips.find((each) => each.element === name);
      const tripped = trip && plane.measured(trip);
      return {
        name,
        outline,
        style: `series-${n % SERIES}`,
        points: pointsOf(plane, states[name] ?? {}, outline),
        tripped: isPoint(tripped) && onCurve(tripped, outline),
      };
    });
    return curves.length > 0 && panel(plane.title, plot(plane, curves), legend(curves));
  });
}

const isPoint = (point) => point?.every((each) => typeof each === "number");

function pointsOf(plane, state, outline) {
  const idle = ([x]) => plane.timed && !state.pickup && x < outline[0][0];
  const timeless = ([name, point]) => [name, idle(point) ? [point[0], Infinity] : point];
  const given = Object.entries(state.points ?? {}).map(timeless);
  return given.length ? given : [["", plane.measured(state)]].filter(([, point]) => isPoint(point));
}

function onCurve([x, y], outline) {
  return y === Infinity ? [x, (outline.find((each) => each[0] >= x) ?? outline.at(-1))[1]] : [x, y];
}

function timeCurrentScales(outlines) {
  const amperes = outlines.flat().map(([x]) => x);
  const seconds = outlines.flat().map(([, y]) => clamp(y, FASTEST_S, SLOWEST_S));
  return [
    logarithmic(Math.min(...amperes) / 2, Math.max(...amperes) / 2, LEFT, RIGHT),
    logarithmic(Math.min(...seconds, 0.1), Math.max(...seconds, 10), BOTTOM, TOP),
  ];
}

/** An ohm is as long on one axis as on the other, so that a circle is a circle. */
function impedanceScales(outlines) {
  const [r, x] = [0, 1].map((n) => [0, ...outlines.flat().map((point) => point[n])]);
  const span = (values) => Math.max(...values) - Math.min(...values);
  const perUnit = 1.25 * Math.max(span(r) / (RIGHT - LEFT), span(x) / (BOTTOM - TOP));
  const scale = (values, from, to) => {
    const middle = Math.min(...values) + span(values) / 2;
    const half = (perUnit * Math.abs(to - from)) / 2;
    return linear(middle - half, middle + half, from, to);
  };
  return [scale(r, LEFT, RIGHT), scale(x, BOTTOM, TOP)];
}

/** The knee in detail, until a point lies further out. */
function biasScales(_, points) {
  const furthest = Math.max(0, ...points.flat());
  const reach = BIAS_REACHES_PU.find((each) => each > furthest) ?? BIAS_REACHES_PU.at(-1);
  return [linear(0, reach, LEFT, RIGHT), linear(0, reach, BOTTOM, TOP)];
}

function plot(plane, curves) {
  const marked = curves.flatMap(({ points, tripped }) => [tripped, ...points.map(([, at]) => at)]);
  const [x, y] = plane.scales(
    curves.map((each) => each.outline),
    marked.filter(Boolean),
  );
  const { timed } = plane;
  const path = ({ outline, style }) => {
    const positions = outline.map(([a, b]) => [x(a), timed ? Math.min(y(b), BOTTOM - 1) : y(b)]);
    // A curve rises without limit at its pickup.
    if (timed) positions.unshift([positions[0][0], TOP - 1]);
    return svg("path", { class: `curve ${style}`, d: line(positions) });
  };
  // Zones share their loops, and stages their currents, so many points coincide.
  const taken = [];
  const mark = (style, text, point, shape) => {
    const [a, b, beyond] = place(point, x, y);
    if (taken.some((each) => Math.hypot(each[0] - a, each[1] - b) < 2)) return null;
    const crowded = taken.some(
      (each) => Math.abs(each[0] - a) < (shape === "now" ? 28 : 60) && Math.abs(each[1] - b) < 14,
    );
    if (!crowded) taken.push([a, b]);
    const flipped = a > RIGHT - 60;
    return svg(
      "g",
      { class: `mark ${style} ${beyond ? "beyond" : ""}`, transform: `translate(${a} ${b})` },
      shape === "now" ? svg("circle", { r: 4.5 }) : svg("path", { d: "M0-7L7 0L0 7L-7 0Z" }),
      !crowded &&
        label(flipped ? -9 : 9, b < TOP + 20 ? 12 : -10, text, {
          class: flipped ? "name end" : "name",
        }),
    );
  };
  return svg(
    "svg",
    { class: "plot", viewBox: "0 0 380 316", role: "img", "aria-label": plane.title },
    grid(x, y),
    x.ticks.map((tick) => label(x(tick), BOTTOM + 13, tickLabel(tick), { class: "middle" })),
    label((LEFT + RIGHT) / 2, BOTTOM + 32, plane.names[0], { class: "middle" }),
    label(-(TOP + BOTTOM) / 2, 9, plane.names[1], { class: "middle", transform: "rotate(-90)" }),
    clipped(x, y, curves.map(path)),
    curves.map(
      ({ style, name, tripped }) => tripped && mark(style, `${name} trip`, tripped, "trip"),
    ),
    curves.map(({ style, name, points }) =>
      points.map(([loop, point]) => mark(style, timed ? name : loop, point, "now")),
    ),
  );
}

/** A point off the scale comes to the edge: on the linear planes, along its line to the origin. */
function place([a, b], x, y) {
  const excess = (value, scale) => (value && value / (value > 0 ? scale.high : scale.low)) || 0;
  const shrink = x.minor ? 1 : Math.max(1, excess(a, x), excess(b, y));
  const inside = [clamp(a / shrink, x.low, x.high), clamp(b / shrink, y.low, y.high)];
  const beyond = inside[0] !== a || inside[1] !== b;
  const inset = beyond ? 6 : 0;
  const across = clamp(x(inside[0]), LEFT + inset, RIGHT - inset);
  return [across, clamp(y(inside[1]), TOP + inset, BOTTOM - inset), beyond];
}

function legend(curves) {
  const key = ({ name, style }) => {
    const sample = svg("path", { class: `curve ${style}`, d: "M0 4H26" });
    return h(
      "span",
      null,
      svg("svg", { viewBox: "0 0 26 8", "aria-hidden": "true" }, sample),
      name,
    );
  };
  return h("p", { class: "legend" }, curves.map(key), h("span", null, "● now   ○ off the scale"));
}
