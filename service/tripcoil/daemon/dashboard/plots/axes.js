// Scales, ticks and grids. A scale is a function from a value to a position, with its `ticks`.

import { svg } from "../lib/dom.js";

export function linear(low, high, from, to, roughTicks = 6) {
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  const rough = (high - low) / roughTicks;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((each) => each * decade >= rough);
  const ticks = run(Math.ceil(low / step), Math.floor(high / step)).map((n) => n * step);
  const invert = (position) => low + ((position - from) / (to - from)) * (high - low);
  return Object.assign(scale, { low, high, from, to, ticks, invert });
}

/** Widened to whole decades. */
export function logarithmic(low, high, from, to) {
  const first = Math.floor(Math.log10(low));
  const last = Math.max(first + 1, Math.ceil(Math.log10(high)));
  const powers = linear(first, last, from, to);
  const scale = (value) => powers(Math.log10(Math.max(value, Number.MIN_VALUE)));
  const ticks = run(first, last).map((power) => 10 ** power);
  const minor = ticks.slice(0, -1).flatMap((tick) => run(2, 9).map((n) => n * tick));
  return Object.assign(scale, { low: ticks[0], high: ticks.at(-1), from, to, ticks, minor });
}

const run = (first, last) => Array.from({ length: last - first + 1 }, (_, n) => first + n);

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function tickLabel(value) {
  if (Math.abs(value) >= 1e6) return `${tickLabel(value / 1e6)}M`;
  if (Math.abs(value) >= 1e3) return `${tickLabel(value / 1e3)}k`;
  return String(Number(value.toPrecision(6))).replace("-", "−");
}

/** A path through [x, y] positions, broken at each null. */
export function line(positions) {
  const step = (each, n) =>
    each ? `${positions[n - 1] ? "L" : "M"}${each[0].toFixed(1)} ${each[1].toFixed(1)}` : "";
  return positions.map(step).join("");
}

export const label = (x, y, text, attributes) => svg("text", { x, y, ...attributes }, text);

export function grid(x, y) {
  const rules = (across, up) =>
    across.map((tick) => `M${x(tick)} ${y.from}V${y.to}`).join("") +
    up.map((tick) => `M${x.from} ${y(tick)}H${x.to}`).join("");
  const zero = (scale) => scale.ticks.filter((tick) => tick === 0);
  return [
    svg("path", { class: "grid minor", d: rules(x.minor ?? [], y.minor ?? []) }),
    svg("path", { class: "grid", d: rules(x.ticks, y.ticks) }),
    svg("path", { class: "axis", d: rules(zero(x), zero(y)) }),
    svg("path", { class: "grid", d: `M${x.from} ${y.from}H${x.to}V${y.to}H${x.from}Z` }),
    y.ticks.map((tick) => label(x.from - 6, y(tick), tickLabel(tick), { class: "end" })),
  ];
}

/** Shows only what lies within the axes. */
export function clipped(x, y, ...children) {
  const [width, height] = [x.to - x.from, y.from - y.to];
  const viewBox = `${x.from} ${y.to} ${width} ${height}`;
  return svg("svg", { x: x.from, y: y.to, width, height, viewBox }, children);
}
