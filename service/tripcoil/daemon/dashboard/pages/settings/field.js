// One setting: its label and unit, its control, its help, and what is wrong with it.

import { h } from "../../lib/dom.js";
import { capitalised, splitKey } from "../../lib/format.js";
import { choicesOf, fromText, guidance, toText } from "./schema.js";

/** Descriptions mark keys with backticks. */
export const prose = (text = "") =>
  text.split("`").map((part, n) => (n % 2 ? h("code", null, part) : part));

export const problemList = (problems, id) =>
  h(
    "div",
    { class: "problems", id },
    problems.map(({ message }) => h("p", null, message)),
  );

/** `fallback` is the value that holds while the field is empty. A `name` is shown as it is. */
export function field(draft, path, node, { required, fallback = node.default, name } = {}) {
  const id = path.join(".");
  const [label, unit] = name ? [name, ""] : splitKey(path.at(-1));
  const problems = draft.problemsUnder(path);
  const blank = toText(fallback)
    ? `${toText(fallback)} (default)`
    : required
      ? "required"
      : "not set";
  const control = choicesOf(node)
    ? choice(draft, path, node, blank)
    : text(draft, path, node, blank);
  const whole = h(
    "div",
    { class: "field", "data-path": JSON.stringify(path) },
    h("label", { for: id }, name ?? capitalised(label), unit && ` (${unit})`),
    control,
    problemList(problems, `${id} problems`.replaceAll(" ", "-")),
    h("small", { id: `${id}-help` }, prose(node.description), " ", guidance(node)),
  );
  Object.assign(control, { id, ariaInvalid: problems.length > 0 });
  control.setAttribute("aria-describedby", `${id}-problems ${id}-help`);
  return whole;
}

function choice(draft, path, node, blank) {
  const choices = choicesOf(node);
  const onchange = ({ target }) => draft.set(path, choices[target.selectedIndex - 1]);
  const option = (each) => h("option", { selected: each === draft.get(path) }, String(each));
  return h("select", { onchange }, h("option", { value: "" }, blank), choices.map(option));
}

function text(draft, path, node, placeholder) {
  const oninput = ({ target: { value } }) =>
    draft.set(path, value.trim() ? fromText(value, node) : undefined);
  const positive = (node.minimum ?? node.exclusiveMinimum) >= 0;
  return h("input", {
    value: toText(draft.get(path)),
    placeholder,
    oninput,
    inputmode: positive && "decimal",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
}
