// Each element's state, timer and measured values.

import { h, quiet, table } from "../../lib/dom.js";
import { capitalised, describeValues, quantity, words } from "../../lib/format.js";
import { badge } from "../../parts/states.js";

const OPERATED = { trip: ["trip", "Trip"], alarm: ["warn", "Alarm"], signal: ["active", "On"] };

export function elementTable(elements, bay) {
  if (!elements.length) return quiet("This bay has no elements.");
  const states = new Map(Object.entries(bay.elements ?? {}));
  const row = (element) => {
    const now = states.get(element.name);
    const { type, pickup, trip, blocked, flags = [], points, timer_pct, ...values } = now ?? {};
    return [
      [h("b", null, element.name), " ", h("span", { class: "quiet" }, words(element.type))],
      [
        badge(...state(element, now)),
        bay.targets.includes(element.name) && badge("trip", "Target"),
        flags.map((flag) => badge("active", capitalised(words(flag)))),
      ],
      timer_pct != null && timer(element.name, timer_pct),
      describeValues(values),
    ];
  };
  return table(["Element", "State", "Timer", "Measures"], elements.map(row));
}

function state(element, now) {
  if (!element.enabled) return ["plain", "Disabled"];
  if (!now) return ["doubt", "No data"];
  if (now.trip) return OPERATED[element.action];
  if (now.blocked) return ["doubt", "Blocked"];
  return now.pickup ? ["warn", "Pickup"] : ["plain", "At rest"];
}

const timer = (name, percent) =>
  h(
    "span",
    { class: "timer" },
    h("progress", { max: 100, value: percent, "aria-label": `Timer of ${name}` }),
    quantity(Math.round(percent)),
    " %",
  );
