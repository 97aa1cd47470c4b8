// Earlier revisions, what each changed, and the way back to them.

import { read, route } from "../../lib/api.js";
import { attempt } from "../../lib/dialogs.js";
import { button, h, quiet, table } from "../../lib/dom.js";
import { timestamp } from "../../lib/format.js";
import { badge } from "../../parts/states.js";
import { readRevision } from "./draft.js";
import { changeInBrief, reviewAndApply } from "./review.js";

const LISTED = 4;

export async function history(inForce, onApplied) {
  const [{ revisions }, { events }] = await Promise.all([
    read("settings/revisions"),
    read("events", { kind: "settings", limit: 200 }),
  ]);
  const journalled = new Map(events.map((event) => [event.revision, event]));
  const rollBack = async (number) => {
    const { settings } = await readRevision(route`settings/revisions/${number}`);
    if (await reviewAndApply(`Roll back to revision ${number}?`, settings, inForce))
      await onApplied();
  };
  const row = ({ revision, source, time }) => {
    const { by, changes = [] } = journalled.get(revision) ?? {};
    return [
      h("b", null, revision),
      h("time", null, timestamp(time).slice(0, 19)),
      by ?? (source === "file" ? "the file" : source),
      [
        changes.slice(0, LISTED).map((change) => h("div", null, changeInBrief(change))),
        changes.length > LISTED && quiet(`and ${changes.length - LISTED} more`),
      ],
      revision === inForce
        ? badge("good", "In force")
        : button("Roll back", () => attempt(() => rollBack(revision)), {
            "aria-label": `Roll back to revision ${revision}`,
          }),
    ];
  };
  return table(["Revision", "Time (UTC)", "From", "Changes", ""], revisions.map(row));
}
