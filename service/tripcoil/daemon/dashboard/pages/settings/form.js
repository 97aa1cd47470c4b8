// The form for any part of the settings, made from the schema. A section is filled when opened.

import { ask } from "../../lib/dialogs.js";
import { button, h, quiet } from "../../lib/dom.js";
import { capitalised, count, splitKey, words } from "../../lib/format.js";
import { badge } from "../../parts/states.js";
import { field, problemList, prose } from "./field.js";
import { isSection, toText } from "./schema.js";

const COMMON_KEYS = ["enabled", "action", "block"];

export class Form {
  /** `opened` holds the dotted paths of open sections. `redraw` follows an addition or removal. */
  constructor(schema, draft, opened, redraw) {
    Object.assign(this, { schema, draft, opened, redraw });
  }

  /** The fields and sections at `path`. */
  contents(path, given) {
    const { node, inherited } = this.#describe(path, given);
    const own = this.draft.problems.filter(({ key }) => key === path.join("."));
    return [
      node.description && quiet(prose(node.description)),
      problemList(own),
      node.properties ? this.#properties(path, node, inherited) : this.#members(path, node),
    ];
  }

  /** Asks for a name, and for a union the kind. Resolves to the name, if one was added. */
  async add(path, node) {
    const member = this.schema.member(node);
    const variants = this.schema.variants(member);
    const name = h("input", {
      required: true,
      maxlength: 64,
      autocomplete: "off",
      pattern: ".*\\S.*",
    });
    name.oninput = () =>
      name.setCustomValidity(
        this.draft.get([...path, name.value.trim()]) ? "This name is taken." : "",
      );
    const about = quiet();
    const option = (tag) => h("option", { value: tag }, words(tag));
    const kind = h("select", null, [...variants.keys()].sort().map(option));
    kind.onchange = () => about.replaceChildren(...prose(variants.get(kind.value)?.description));
    kind.onchange();
    const content = [
      h("label", { class: "field" }, /^group/.test(path.at(-1)) ? "Number" : "Name", name),
      variants.size > 0 && [h("label", { class: "field" }, "Type", kind), about],
    ];
    if (!(await ask(`Add to ${words(path.at(-1))}`, content, "Add"))) return null;
    const added = [...path, name.value.trim()];
    const tag = variants.size ? [[member.discriminator.propertyName, kind.value]] : [];
    this.draft.set(added, variants.size || isSection(member) ? new Map(tag) : "");
    this.opened.add(added.join("."));
    return added.at(-1);
  }

  removeButton(path, label = "Remove") {
    return button(label, () => {
      this.draft.set(path, undefined);
      this.redraw();
    });
  }

  /** In a settings group an element has its own keys, with group 1's values for their defaults. */
  #describe(path, node) {
    if (node.additionalProperties !== true) {
      return { node: this.schema.variant(node, this.draft.get(path)) };
    }
    const inherited = this.draft.get([...path.slice(0, 2), "elements", path.at(-1)]);
    const elements = this.schema.member(this.schema.root.$defs.BaySettings.properties.elements);
    const unknown = { properties: {}, description: "The bay has no element of this name." };
    return { node: inherited ? this.schema.variant(elements, inherited) : unknown, inherited };
  }

  #properties(path, { properties, required = [] }, inherited) {
    const rank = (key) =>
      required.includes(key) || key === "elements" ? 0 : COMMON_KEYS.includes(key) ? 2 : 1;
    const all = Object.entries(properties)
      .filter(([, node]) => !("const" in node))
      .map(([key, node]) => [key, this.schema.resolve(node)])
      .sort(([a], [b]) => rank(a) - rank(b));
    const fields = all
      .filter(([, node]) => !isSection(node))
      .map(([key, node]) =>
        field(this.draft, [...path, key], node, {
          required: required.includes(key),
          fallback: inherited?.get(key),
        }),
      );
    const sections = all
      .filter(([, node]) => isSection(node))
      .map(([key, node]) =>
        this.#section([...path, key], node, capitalised(words(key)), node.optional),
      );
    return [h("div", { class: "fields" }, fields), sections];
  }

  #members(path, node) {
    const member = this.schema.member(node);
    const one = (name) =>
      member.discriminator || isSection(member)
        ? this.#section([...path, name], member, name, true)
        : h(
            "div",
            { class: "member" },
            field(this.draft, [...path, name], member, { name }),
            this.removeButton([...path, name]),
          );
    const add = async () => (await this.add(path, node)) && this.redraw();
    const id = `add-${path.join(".")}`;
    return [
      [...(this.draft.get(path)?.keys() ?? [])].map(one),
      h("div", { class: "tools" }, button(`Add to ${words(path.at(-1))}`, add, { id })),
    ];
  }

  #section(path, node, title, removable) {
    const key = path.join(".");
    const value = this.draft.get(path);
    const problems = this.draft.problemsUnder(path).length;
    const body = h("div", { class: "section" });
    const create = () => {
      this.draft.set(path, new Map());
      this.redraw();
    };
    const fill = () => {
      const absent = [
        quiet(prose(node.description)),
        problemList(this.draft.problemsUnder(path)),
        h("div", { class: "tools" }, button(`Add ${title.toLowerCase()}`, create)),
      ];
      const remove =
        removable && h("div", { class: "tools" }, this.removeButton(path, `Remove ${title}`));
      if (!body.firstChild)
        body.append(
          h("div", null, removable && !value ? absent : [this.contents(path, node), remove]),
        );
    };
    const ontoggle = ({ target }) => {
      this.opened[target.open ? "add" : "delete"](key);
      if (target.open) fill();
    };
    const open = problems > 0 || this.opened.has(key);
    if (open) fill();
    const summary = h(
      "summary",
      { id: `section-${key}`, "data-path": JSON.stringify(path) },
      h("b", null, title),
      h("span", { class: "quiet gist", "data-names": !node.properties && !node.discriminator }),
      problems > 0 && badge("bad", count(problems, "error")),
    );
    return h("details", { open, ontoggle }, summary, body);
  }
}

/** Marks what differs from the settings in force, and sums up each section beside its title. */
export function annotate(root, draft) {
  for (const element of root.querySelectorAll("[data-path]")) {
    const path = JSON.parse(element.dataset.path);
    element.classList.toggle("changed", draft.changed(path));
    const place = element.querySelector(".gist");
    if (place) place.textContent = gist(draft.get(path), "names" in place.dataset);
  }
}

function gist(section, namesOnly) {
  const describe = ([key, value]) => {
    if (key === "type") return words(value);
    const [name, unit] = splitKey(key);
    return value instanceof Map ? name : `${name} ${toText(value)} ${unit}`.trim();
  };
  return [...(section ?? [])].map(namesOnly ? ([name]) => name : describe).join(" · ");
}
