// Settings that are being edited. A path is the list of keys that leads to a value.

import { request } from "../../lib/api.js";
import { parse } from "../../lib/ordered_json.js";

const LIVE_KEYS = ["version", "frequency_hz", "devices", "streams", "bays"];

/** A revision's number, and those of its settings that can change in a running relay. */
export async function readRevision(path) {
  const answer = parse(await (await request(path)).text());
  const live = [...answer.get("settings")].filter(([key]) => LIVE_KEYS.includes(key));
  return { revision: answer.get("revision"), settings: new Map(live) };
}

const find = (settings, path) => path.reduce((value, key) => value?.get?.(key), settings);

function same(one, other) {
  if (!(one instanceof Map && other instanceof Map)) {
    const given = one instanceof Map || other instanceof Map;
    return !given && JSON.stringify(one ?? null) === JSON.stringify(other ?? null);
  }
  return [...one.keys(), ...other.keys()].every((key) => same(one.get(key), other.get(key)));
}

export class Draft {
  /** The relay's objections, each with a dotted `key` and a `message`. */
  problems = [];
  /** Sections that were made only to hold a value, and go when it goes. */
  #implied = new WeakSet();

  constructor({ revision, settings }) {
    Object.assign(this, { revision, inForce: settings, settings: structuredClone(settings) });
  }

  get(path) {
    return find(this.settings, path);
  }

  changed(path = []) {
    return !same(this.get(path), find(this.inForce, path));
  }

  /** With no value, the key is left out and so takes its default. */
  set(path, value) {
    const above = path.slice(0, -1);
    let section = this.get(above);
    if (value === undefined) {
      section?.delete(path.at(-1));
      if (this.#implied.has(section) && !section.size) this.set(above, undefined);
      return;
    }
    if (!section) {
      this.set(above, (section = new Map()));
      this.#implied.add(section);
    }
    section.set(path.at(-1), value);
  }

  problemsUnder(path) {
    return this.problems.filter(({ key }) => `${key}.`.startsWith(`${path.join(".")}.`));
  }
}
