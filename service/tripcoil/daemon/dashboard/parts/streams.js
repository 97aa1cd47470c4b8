// The health of the sample streams.

import { h, table } from "../lib/dom.js";
import { quantity, UNKNOWN } from "../lib/format.js";
import { badge } from "./states.js";

/** Those in trouble come first. */
export function streamTable(streams) {
  const sound = (stream) => Boolean(stream?.up && !stream.trouble);
  const row = ([name, stream]) => [
    h("b", null, name),
    [state(stream), stream?.trouble && h("div", { class: "quiet" }, stream.trouble)],
    stream?.up ? quantity(stream.late_s, "s") : UNKNOWN,
    quantity(stream?.lost_samples),
    stream ? Object.values(stream.refused).reduce((a, b) => a + b, 0) : UNKNOWN,
  ];
  const ordered = Object.entries(streams).sort(([, a], [, b]) => sound(a) - sound(b));
  return table(["Stream", "State", ">Late by", ">Lost samples", ">Refused"], ordered.map(row));
}

function state(stream) {
  if (!stream) return badge("doubt", "No data");
  if (!stream.up) return badge("bad", "Down");
  return stream.trouble ? badge("warn", "Faltering") : badge("good", "Up");
}
