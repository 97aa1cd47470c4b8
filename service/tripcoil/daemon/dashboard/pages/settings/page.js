// The settings editor. Its draft outlasts a visit to another page.

import { read } from "../../lib/api.js";
import { ask, attempt } from "../../lib/dialogs.js";
import { button, h, href, panel, quiet, render } from "../../lib/dom.js";
import { capitalised, count } from "../../lib/format.js";
import { onStatus, refresh, station } from "../../lib/station.js";
import { badge } from "../../parts/states.js";
import { Draft, readRevision } from "./draft.js";
import { field } from "./field.js";
import { annotate, Form } from "./form.js";
import { history } from "./history.js";
import { reviewAndApply } from "./review.js";
import { Schema } from "./schema.js";

const FAMILIES = { bays: "bay", streams: "stream", devices: "device" };

const opened = new Set();
let schema, draft;

addEventListener("beforeunload", (event) => draft?.changed() && event.preventDefault());

export function settingsPage(root, signal, family = "bays", chosen) {
  const bar = h("div", { class: "heading sticky" });
  const notices = h("div");
  const menu = h("nav", { class: "menu", "aria-label": "Settings" });
  const sheet = h("div", { oninput: showState, onchange: showState });
  const overtaken = () => station.status.settings.revision !== draft.revision;
  let form, loading;

  root.append(bar, notices, h("div", { class: "editor" }, menu, sheet));
  sheet.addEventListener("toggle", () => setTimeout(showState), true);
  onStatus(signal, () => {
    if (station.link !== "live" || loading) return;
    if (!draft || (overtaken() && !draft.changed())) load();
    else if (form?.draft === draft) showState();
    else show();
  });

  async function load() {
    loading = true;
    try {
      schema ??= new Schema(await read("settings/schema"));
      draft = new Draft(await readRevision("settings"));
      await refresh();
      show();
    } catch (error) {
      render(notices, quiet(error.message));
    }
    loading = false;
  }

  function show() {
    const focused = document.activeElement.id;
    if (family === "bays") chosen ??= [...draft.get([family]).keys()][0];
    form = new Form(schema, draft, opened, show);
    opened.add(`bays.${chosen}.elements`);
    sheet.replaceChildren(part());
    showState();
    document.getElementById(focused)?.focus();
  }

  function part() {
    if (family === "history") {
      const place = panel("History");
      history(station.status.settings.revision, () => refresh().then(show)).then(
        (list) => place.append(list),
        (error) => place.append(quiet(error.message)),
      );
      return place;
    }
    if (!Object.hasOwn(FAMILIES, family)) {
      const frequency = field(draft, ["frequency_hz"], schema.root.properties.frequency_hz, {
        required: true,
      });
      const rest = quiet("The station's other settings change only in its file, with a restart.");
      return panel("Station", h("div", { class: "fields" }, frequency), rest);
    }
    const path = [family, chosen];
    if (!draft.get(path))
      return panel(null, quiet(`There is no such ${FAMILIES[family]} in these settings.`));
    return panel(
      [
        `${capitalised(FAMILIES[family])} ${chosen}`,
        form.removeButton(path, `Remove ${FAMILIES[family]}`),
      ],
      form.contents(path, schema.member(schema.root.properties[family])),
    );
  }

  /** All that changes as the user types. The fields themselves are left alone. */
  function showState() {
    const changed = draft.changed();
    annotate(sheet, draft);
    render(
      bar,
      h("h1", null, "Settings"),
      h(
        "div",
        { class: "tools standing" },
        `Revision ${draft.revision}`,
        changed && badge("warn", "Changes not yet applied"),
      ),
      h(
        "div",
        { class: "tools" },
        button("Discard", discard, { disabled: !changed }),
        button("Review and apply", () => attempt(apply), {
          class: "primary",
          disabled: !changed || overtaken(),
        }),
      ),
    );
    render(notices, changed && overtaken() && overtakenNotice(), problemSummary());
    render(
      menu,
      Object.keys(FAMILIES).map(familyMenu),
      h("div", null, entry("Station", "station"), entry("History", "history")),
    );
  }

  function entry(label, ...path) {
    const current = path[0] === family && (path.length === 1 || path[1] === chosen);
    const changed = draft.changed(path[0] === "station" ? ["frequency_hz"] : path);
    return h(
      "a",
      {
        href: href("settings", ...path),
        "aria-current": current && "page",
        class: changed && "changed",
      },
      label,
    );
  }

  function familyMenu(key) {
    const add = async () => {
      const name = await form.add([key], schema.root.properties[key]);
      if (name) go(href("settings", key, name));
    };
    return h(
      "div",
      null,
      h(
        "h2",
        null,
        capitalised(key),
        button("Add", add, { "aria-label": `Add a ${FAMILIES[key]}` }),
      ),
      [...(draft.get([key])?.keys() ?? [])].map((name) => entry(name, key, name)),
    );
  }

  function go(address) {
    if (location.hash === address) show();
    else location.hash = address;
  }

  async function discard() {
    if (
      await ask(
        "Discard your changes?",
        quiet("The settings in force stay as they are."),
        "Discard",
      )
    )
      await load();
  }

  async function apply() {
    draft.problems = [];
    show();
    try {
      if (await reviewAndApply("Apply these changes?", draft.settings, draft.revision))
        return await load();
    } catch (error) {
      if (error.status !== 422) throw error;
      draft.problems = error.problems;
    }
    show();
    sheet.querySelector("[aria-invalid=true]")?.focus();
  }
}

const overtakenNotice = () =>
  h(
    "p",
    { class: "banner warn" },
    h("b", null, `Revision ${station.status.settings.revision} has been applied meanwhile.`),
    " Discard your changes to load it, and make them again.",
  );

function problemSummary() {
  const item = ({ key, message }) => {
    const [family, name] = key.split(".");
    const place = name ? href("settings", family, name) : href("settings", "station");
    return h("li", null, h("a", { href: place }, key), `: ${message}`);
  };
  const { problems } = draft;
  const title = h("b", null, `Not applied: ${count(problems.length, "error")}`);
  return (
    problems.length > 0 &&
    h("div", { class: "errors", role: "alert" }, title, h("ul", null, problems.map(item)))
  );
}
