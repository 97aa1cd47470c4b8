// The one way that settings are applied: checked by the relay, shown as a diff, then agreed to.

import { write } from "../../lib/api.js";
import { ask, toast } from "../../lib/dialogs.js";
import { h, table } from "../../lib/dom.js";
import { count, splitKey } from "../../lib/format.js";
import { toText } from "./schema.js";

/** Resolves to whether these settings are now in force. `revision` is the one they replace. */
export async function reviewAndApply(title, settings, revision) {
  const { changes } = await write("POST", "settings/check", () => ({ settings }));
  if (!changes.length) {
    toast("These settings are already in force");
    return true;
  }
  const note = h("p", null, "They take effect at once. A changed element starts its timers anew.");
  const verb = `Apply ${count(changes.length, "change")}`;
  if (!(await ask(title, [diffTable(changes), note], verb))) return false;
  const applied = await write("PUT", "settings", () => ({ revision, settings }));
  toast(`Revision ${applied.revision} is in force`);
  return true;
}

function diffTable(changes) {
  const row = (change) => [
    dottedKey(change.key),
    h("span", { class: "quiet" }, shown(change.key, change.old)),
    h("b", null, shown(change.key, change.new)),
  ];
  return table(["Setting", "In force", "New"], changes.map(row));
}

const dottedKey = (key) =>
  h(
    "code",
    null,
    key.split(/(?<=\.)/).map((step) => [step, h("wbr")]),
  );

function shown(key, value) {
  if (value === null) return "not set";
  if (value.constructor !== Object) return `${toText(value)} ${splitKey(key)[1]}`.trim();
  return `{${Object.entries(value)
    .map(([name, each]) => `${name}: ${shown("", each)}`)
    .join(", ")}}`;
}

export const changeInBrief = (change) => [
  dottedKey(change.key),
  ` ${shown(change.key, change.old)} → ${shown(change.key, change.new)}`,
];
