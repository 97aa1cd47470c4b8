// The disturbance records, newest first.

import { read } from "../lib/api.js";
import { h, heading, href, panel, quiet, render, table } from "../lib/dom.js";
import { quantity, timestamp } from "../lib/format.js";
import { onConnected, onEvents } from "../lib/station.js";
import { faultInBrief } from "../parts/fault.js";

const MOST = 1000;

export function recordsPage(root, signal, bay) {
  const results = panel();
  root.append(heading(bay ? `Records of ${bay}` : "Records"), h("div", { class: "live" }, results));
  onConnected(signal, load);
  onEvents(signal, (events) => events.some(({ kind }) => kind === "record") && load());

  async function load() {
    try {
      const { records } = await read("records", { bay, limit: MOST });
      render(
        results,
        records.length
          ? table(["Time (UTC)", "Bay", "Cause", "Fault", ">Length"], records.map(row))
          : quiet("No records yet. Each trip makes one."),
        records.length === MOST && quiet(`These are the newest ${MOST}.`),
      );
    } catch (error) {
      render(results, quiet(error.message));
    }
  }
}

const row = (record) => [
  h("a", { href: href("record", record.id) }, h("time", null, timestamp(record.time))),
  record.bay,
  h("b", null, record.cause, record.test && " (test)"),
  record.fault && faultInBrief(record.fault),
  quantity(record.duration_s, "s"),
];
