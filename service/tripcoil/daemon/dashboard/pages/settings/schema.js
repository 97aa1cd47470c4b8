// Reads the settings' JSON Schema, and turns values into the text of a field and back.

import { capitalised } from "../../lib/format.js";

export class Schema {
  constructor(root) {
    this.root = root;
  }

  /** A node with its reference followed, and with "or null" turned into `optional`. */
  resolve(node) {
    const { $ref, anyOf, ...own } = node;
    if ($ref) return { ...this.root.$defs[$ref.split("/").at(-1)], ...own };
    const kinds = anyOf?.filter(({ type }) => type !== "null");
    if (kinds?.length !== 1) return node;
    return { ...this.resolve(kinds[0]), ...own, optional: true };
  }

  /** The kinds of a tagged union, such as the element types, by their tags. */
  variants(node) {
    const mapping = Object.entries(node.discriminator?.mapping ?? {});
    return new Map(mapping.map(([tag, $ref]) => [tag, this.resolve({ $ref })]));
  }

  /** For a union, the kind that `value` is. */
  variant(node, value) {
    return this.variants(node).get(value?.get?.(node.discriminator?.propertyName)) ?? node;
  }

  /** What a mapping of names holds. */
  member(node) {
    return this.resolve(
      Object.values(node.patternProperties ?? {})[0] ?? node.additionalProperties,
    );
  }
}

export const isSection = (node) => node.type === "object";

export const choicesOf = (node) => (node.type === "boolean" ? [true, false] : node.enum);

const kindsOf = (node) => node.anyOf ?? [node];
const itemsOf = (node) => node.items ?? node.prefixItems[0];
const listOf = (node) => kindsOf(node).find(({ type }) => type === "array");

export function toText(value) {
  if (!Array.isArray(value)) return value == null ? "" : String(value);
  const separator = value.some(Array.isArray) ? "; " : ", ";
  return value.map((each) => (each === null ? "none" : toText(each))).join(separator);
}

/** What is not of the right kind stays text, so that the relay says what is wrong with it. */
export function fromText(given, node) {
  const text = given.trim();
  const may = (type) => kindsOf(node).some((kind) => kind.type === type);
  if (may("boolean") && ["true", "false"].includes(text)) return text === "true";
  if (may("array")) {
    const items = itemsOf(listOf(node));
    const parts = text === "none" ? [] : text.split(listOf(items) ? ";" : ",");
    return parts.map((each) => fromText(each, items));
  }
  if (may("null") && text === "none") return null;
  const decimal = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i.test(text);
  return decimal && (may("number") || may("integer")) ? Number(text) : text;
}

/** How to write it, and within what range. */
export function guidance(node) {
  const list = listOf(node);
  if (list) {
    const items = itemsOf(list);
    if (listOf(items)) return "Write as 2, 10; 5, 1.5.";
    return items.enum ? `Any of ${items.enum.join(", ")}.` : "Separate with commas.";
  }
  const { minimum, exclusiveMinimum, maximum, exclusiveMaximum } = node;
  const bounds = {
    from: minimum,
    above: exclusiveMinimum,
    "up to": maximum,
    below: exclusiveMaximum,
  };
  const given = Object.entries(bounds).filter(([, bound]) => bound !== undefined);
  return given.length ? `${capitalised(given.flat().join(" "))}.` : "";
}
