// Numbers, units and times as an engineer writes them. A key ends in its unit.

const UNITS = new Map(
  Object.entries({
    hz_per_s: "Hz/s",
    a: "A",
    v: "V",
    kv: "kV",
    s: "s",
    hz: "Hz",
    km: "km",
    ohm: "Ω",
    pct: "%",
    deg: "°",
    pu: "pu",
    w: "W",
    var: "var",
    mva: "MVA",
    mb: "MB",
    uf: "µF",
    ka2s: "kA²s",
  }),
);
const PREFIXED = ["A", "V", "W", "var", "Ω"];
const INITIALS = /\b(ct|vt|cvt|tms|rca|url|mqtt|rocof|z[01]|[rx])\b/g;
export const UNKNOWN = "—";

/** `pickup_a` gives ["pickup", "A"]. */
export function splitKey(key) {
  const suffix = [...UNITS.keys()].find((each) => key.endsWith(`_${each}`));
  const name = suffix ? key.slice(0, -suffix.length - 1) : key;
  return [words(name), UNITS.get(suffix) ?? ""];
}

export const words = (key) =>
  key.replaceAll("_", " ").replace(INITIALS, (each) => each.toUpperCase());

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function fixed(value, decimals) {
  if (!Number.isFinite(value)) return UNKNOWN;
  return value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
}

/** About three figures, and never so many decimals that noise shows. */
export function quantity(value, unit = "") {
  if (!Number.isFinite(value)) return UNKNOWN;
  const size = Math.abs(value);
  if (PREFIXED.includes(unit) && size >= 1e6) return quantity(value / 1e6, `M${unit}`);
  if (PREFIXED.includes(unit) && size >= 1e3) return quantity(value / 1e3, `k${unit}`);
  if (unit === "s" && size < 1) return quantity(value * 1e3, "ms");
  if (unit === "°") return `${fixed(value, 1)}°`;
  if (unit === "Hz") return `${fixed(value, 3)} Hz`;
  if (!unit && Number.isInteger(value)) return fixed(value, 0);
  const coarse = size >= 10 || ["A", "V", "%", "ms"].includes(unit);
  return `${fixed(value, size >= 100 ? 0 : coarse ? 1 : 2)}\u00a0${unit}`.trim();
}

/** "current 2.41 kA · phases A" */
export function describeValues(values) {
  const describe = ([key, value]) => {
    const [name, unit] = splitKey(key);
    if (typeof value === "boolean") return value ? name : `not ${name}`;
    return `${name} ${typeof value === "number" ? quantity(value, unit) : [value].flat().join(", ")}`;
  };
  const given = Object.entries(values).filter(([, value]) => value != null && value !== "");
  return given.map(describe).join(" · ");
}

/** Sorts feeder2 before feeder10. */
export const naturally = new Intl.Collator("en", { numeric: true }).compare;

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** UTC, as the relay gives it, to the millisecond. */
export const timestamp = (iso) => iso.slice(0, 23).replace("T", " ");

export const timeOfDay = (iso) => `${iso.slice(11, 19)} UTC`;
