// A record's analog and digital traces over one time axis.

import { svg } from "../lib/dom.js";
import { clamp, clipped, grid, label, line, linear } from "./axes.js";

const [LEFT, MARGIN, TOP, LANE, ROW, GAP] = [128, 12, 24, 170, 20, 14];
const LONGEST_NAME = 18;

/** Three phases and their neutral share a lane. Each channel gets its `lane` and `style`. */
export function arrange(channels) {
  let lane = -1;
  let place = 0;
  return channels.map((channel, n) => {
    const full = place > 3 || (place === 3 && !/[n0]/i.test(channel.name));
    if (channel.unit !== channels[n - 1]?.unit || full) [lane, place] = [lane + 1, 0];
    return { ...channel, lane, style: `series-${place++}` };
  });
}

export const timeScale = ([from, to], width) =>
  linear(from, to, LEFT, width - MARGIN, Math.max(2, (width - LEFT) / 90));

/** The traces, and the height of them all with the time axis. */
export function traces(x, times, channels, signals) {
  let top = TOP;
  const lanes = [...new Set(channels.map(({ lane }) => lane))].map((lane) => {
    const own = channels.filter((each) => each.lane === lane);
    // What has no unit is most often a contact.
    const height = own[0].unit ? LANE : ROW * (own.length + 1);
    top += height + GAP;
    return analogLane(x, top - height - GAP, height, times, own);
  });
  const bottom = top + signals.length * ROW;
  const tick = (time) => label(x(time), bottom + 14, milliseconds(time), { class: "middle" });
  const axis = [
    x.ticks.map(tick),
    label(LEFT - 26, bottom + 14, "ms from trigger", { class: "end" }),
  ];
  return { drawn: [lanes, digitalLane(x, top, signals), axis], bottom, height: bottom + 26 };
}

const milliseconds = (seconds) => String(Number((seconds * 1e3).toFixed(3))).replace("-", "−");

function analogLane(x, top, height, times, channels) {
  const peaks = channels.map(({ values }) => Math.max(...values.map(Math.abs)));
  const peak = 1.08 * Math.max(...peaks) || 1;
  const { unit } = channels[0];
  const signed = unit || channels.some(({ values }) => values.some((value) => value < 0));
  const y = linear(signed ? -peak : -0.08 * peak, peak, top + height, top, height / 26);
  const trace = ({ values, style }) => {
    const positions = values.map((value, n) => value !== null && [x(times[n]), y(value)]);
    return svg("path", { class: `trace ${style}`, d: line(positions) });
  };
  const name = (channel, n) =>
    label(0, top + 10 + 18 * n, shortened(channel.name, 10), { class: `name ${channel.style}` });
  return [
    grid(x, y),
    unit && label(0, top + 10 + 18 * channels.length, `in ${unit}`),
    channels.map(name),
    // The neutral goes underneath, or in an earth fault it would hide the faulted phase.
    clipped(x, y, channels.map(trace).reverse()),
  ];
}

function digitalLane(x, top, signals) {
  const y = { from: top + signals.length * ROW, to: top, ticks: [] };
  const row = ({ name, on_s }, n) => {
    const middle = top + (n + 0.5) * ROW;
    const bar = (span) => {
      const [from, to] = span.map((time) => clamp(x(time), x.from, x.to));
      const seen = span[1] >= x.low && span[0] <= x.high;
      return (
        seen && svg("rect", { x: from, y: middle - 5, width: Math.max(1, to - from), height: 10 })
      );
    };
    return svg(
      "g",
      { class: `signal ${name.endsWith(".trip") ? "trip" : ""}` },
      svg("title", null, name),
      label(LEFT - 6, middle, shortened(name, LONGEST_NAME), { class: "end" }),
      svg("path", { class: "axis", d: `M${x.from} ${middle}H${x.to}` }),
      on_s.map(bar),
    );
  };
  return signals.length > 0 && [grid(x, y), signals.map(row)];
}

const shortened = (name, most) => (name.length > most ? `…${name.slice(1 - most)}` : name);

export function cursorLine(x, bottom, time, name) {
  if (time < x.low || time > x.high) return null;
  return svg(
    "g",
    { class: "cursor", transform: `translate(${x(time)} 0)` },
    svg("path", { d: `M0 18V${bottom}` }),
    svg("rect", { x: -9, width: 18, height: 18, rx: 4 }),
    label(0, 9, name, { class: "middle" }),
  );
}
