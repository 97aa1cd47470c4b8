// A fault's summary.

import { facts } from "../lib/dom.js";
import { quantity } from "../lib/format.js";

const given = (value, unit) => value != null && quantity(value, unit);

export function faultInBrief(fault) {
  return [
    fault.fault_type,
    given(fault.current_a, "A"),
    fault.distance_km != null && `at ${given(fault.distance_km, "km")}`,
    fault.elements?.length && `tripped by ${fault.elements.join(", ")}`,
    !fault.cleared && "not cleared",
  ]
    .filter(Boolean)
    .join(" · ");
}

export function faultFacts(fault) {
  return facts([
    ["Type", fault.fault_type],
    ["Tripped by", fault.elements?.join(", ")],
    ["Current", given(fault.current_a, "A")],
    ["Distance", given(fault.distance_km, "km")],
    ["Resistance", given(fault.resistance_ohm, "Ω")],
    ["Pickup to trip", given(fault.trip_after_s, "s")],
    [fault.cleared ? "Cleared after" : "Not cleared after", given(fault.duration_s, "s")],
  ]);
}
