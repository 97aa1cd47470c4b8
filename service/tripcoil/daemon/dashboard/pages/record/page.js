// One disturbance record: its summary, its traces and its files.

import { download, read, route } from "../../lib/api.js";
import { attempt } from "../../lib/dialogs.js";
import { button, h, heading, href, panel, quiet } from "../../lib/dom.js";
import { timestamp } from "../../lib/format.js";
import { onConnected } from "../../lib/station.js";
import { faultFacts } from "../../parts/fault.js";
import { Viewer } from "./viewer.js";

const COMTRADE = ["cfg", "dat", "hdr"];

export function recordPage(root, signal, id = "") {
  let viewer;
  onConnected(signal, async () => {
    if (viewer) return;
    try {
      const [record, samples] = await Promise.all([
        read(route`records/${id}`),
        read(route`records/${id}/samples`),
      ]);
      viewer = new Viewer(record, samples, signal);
      root.replaceChildren(title(record), summary(record), ...viewer.panels);
    } catch (error) {
      root.replaceChildren(heading("Record"), quiet(error.message));
    }
  });
}

function title({ id, bay, time, test }) {
  const save = (suffixes) => () =>
    attempt(async () => {
      for (const suffix of suffixes)
        await download(route`records/${id}.${suffix}`, `${id}.${suffix}`);
    });
  return heading(
    [h("a", { href: href("bay", bay) }, bay), ` ${timestamp(time)} UTC`, test && " (test)"],
    button("Download COMTRADE", save(COMTRADE), { class: "primary" }),
    button("Download its settings", save(["json"])),
  );
}

function summary({ cause, fault, settings_revision }) {
  return panel(
    `Triggered by ${cause}, under settings revision ${settings_revision}`,
    fault ? faultFacts(fault) : quiet("No fault was seen."),
  );
}
