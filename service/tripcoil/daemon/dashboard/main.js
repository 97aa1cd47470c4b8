// Shows the page that the address names.

import { takeTokenFromAddress } from "./lib/token.js";
import { h } from "./lib/dom.js";
import { onStatus, watchStation } from "./lib/station.js";
import { bayPage } from "./pages/bay/page.js";
import { eventsPage } from "./pages/events.js";
import { overviewPage } from "./pages/overview.js";
import { recordPage } from "./pages/record/page.js";
import { recordsPage } from "./pages/records.js";
import { settingsPage } from "./pages/settings/page.js";
import { showDemo } from "./parts/demo.js";
import { showHeader } from "./parts/header.js";

// A page is a function of its root element, a signal that aborts when it is left, and the rest of
// the address.
const PAGES = new Map([
  ["bay", bayPage],
  ["events", eventsPage],
  ["records", recordsPage],
  ["record", recordPage],
  ["settings", settingsPage],
]);

const main = document.getElementById("page");
let visit = new AbortController();

function address() {
  try {
    return location.hash.split("/").slice(1).map(decodeURIComponent);
  } catch {
    return [];
  }
}

function show() {
  takeTokenFromAddress();
  visit.abort();
  visit = new AbortController();
  const [name, ...rest] = address();
  const root = h("div", { class: "page" });
  main.replaceChildren(root);
  onStatus(visit.signal, () => showHeader(name));
  onStatus(visit.signal, () => showDemo(name === "bay" || !PAGES.has(name)));
  (PAGES.get(name) ?? overviewPage)(root, visit.signal, ...rest);
}

addEventListener("hashchange", () => {
  show();
  main.focus();
  scrollTo(0, 0);
});
show();
watchStation();
