// Builds elements. Strings only ever become text nodes and attribute values, never markup.

const HANDLERS = ["onclick", "onchange", "oninput"];

function fill(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) element[key] = value;
    else if (value === true) element.setAttribute(key, "");
    else if (value !== false && value != null) element.setAttribute(key, value);
  }
  element.append(...nodes(children));
  return element;
}

function nodes(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

export const h = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Gives `parent` these children by changing only what differs, so that focus survives. */
export function render(parent, ...children) {
  const wanted = nodes(children);
  const present = [...parent.childNodes];
  wanted.forEach((node, n) => (present[n] ? update(present[n], node) : parent.append(node)));
  present.slice(wanted.length).forEach((node) => node.remove());
}

function update(old, node) {
  if (old.nodeName !== node.nodeName) return old.replaceWith(node);
  if (old instanceof Text) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const handler of HANDLERS) old[handler] = node[handler];
  render(old, ...node.childNodes);
}

/** The address of one of the dashboard's pages. */
export const href = (...parts) => `#/${parts.map(encodeURIComponent).join("/")}`;

export const button = (label, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const panel = (title, ...children) =>
  h("section", { class: "panel" }, title && h("h2", null, title), children);

export const quiet = (text) => h("p", { class: "quiet" }, text);

export const heading = (title, ...tools) =>
  h("div", { class: "heading" }, h("h1", null, title), h("div", { class: "tools" }, tools));

/** Rows are lists of cells. A column whose name starts with > holds numbers. */
export function table(columns, rows) {
  const style = (n) => ({ class: columns[n].startsWith(">") ? "number" : null });
  const head = columns.map((name, n) => h("th", style(n), name.replace(/^>/, "")));
  const body = rows.map((row) =>
    h(
      "tr",
      null,
      row.map((cell, n) => h("td", style(n), cell)),
    ),
  );
  const whole = h("table", null, h("thead", null, h("tr", null, head)), h("tbody", null, body));
  return h("div", { class: "scrolls" }, whole);
}

/** A description list of the [term, value] pairs that have a value. */
export function facts(pairs) {
  const given = pairs.filter(([, value]) => value);
  const fact = ([term, value]) => h("div", null, h("dt", null, term), h("dd", null, value));
  return h("dl", { class: "facts" }, given.map(fact));
}
