// Requests to the relay. Addresses are relative, so a proxy may serve it under any path.

import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { stringify } from "./ordered_json.js";
import { keepToken, token } from "./token.js";

const PATIENCE_MS = 30_000;

export class Refusal extends Error {
  constructor(status, detail) {
    const problems = Array.isArray(detail) ? detail : [];
    const listed = problems.map((each) => each.message ?? each.msg).join("; ");
    const reason = listed || detail || `the relay answered ${status}`;
    super(`${reason[0].toUpperCase()}${reason.slice(1)}.`);
    Object.assign(this, { status, problems });
  }
}

/** A template tag that keeps each name to one step of the path. */
export const route = (texts, ...names) => String.raw(texts, ...names.map(encodeURIComponent));

export async function request(path, { query, patienceMs = PATIENCE_MS, ...options } = {}) {
  const given = Object.entries(query ?? {}).filter(([, value]) => value != null && value !== "");
  const search = given.length ? `?${new URLSearchParams(given)}` : "";
  const response = await fetch(`api/v1/${path}${search}`, {
    ...options,
    headers: token() ? { Authorization: `Bearer ${token()}` } : {},
    cache: "no-store",
    signal: AbortSignal.timeout(patienceMs),
  }).catch(() => {
    const doubt = options.method ? " The events will show whether it acted." : "";
    throw new Error(`The relay did not answer.${doubt}`);
  });
  if (response.ok) return response;
  throw new Refusal(response.status, (await response.json().catch(() => ({}))).detail);
}

export const read = async (path, query, patienceMs) =>
  (await request(path, { query, patienceMs })).json();

/** Resolves to whether the user gave a token that may read, or if need be write. */
export async function signIn(why, { toWrite = false } = {}) {
  const before = token() ?? "";
  for (let note = why; ; note = "That token was not accepted.") {
    const field = h("input", { type: "password", required: true, autocomplete: "off" });
    const content = [h("p", null, note), h("label", { class: "field" }, "Token", field)];
    if (!(await ask("Sign in", content, "Sign in"))) return false;
    keepToken(field.value.trim());
    const { role } = await read("status").catch(() => ({}));
    if (role === "engineer" || (role && !toWrite)) return true;
    keepToken(before);
  }
}

/** Asks for the engineer's token if it is wanting. `body` is made anew for each try. */
export async function write(method, path, body = () => undefined) {
  const send = async () => (await request(path, { method, body: stringify(body()) })).json();
  try {
    return await send();
  } catch (error) {
    if (![401, 403].includes(error.status)) throw error;
  }
  if (await signIn("This needs the engineer's token.", { toWrite: true })) return send();
  throw new DOMException("No token was given", "AbortError");
}

/** A plain link could not carry the token. */
export async function download(path, name, query) {
  const url = URL.createObjectURL(await (await request(path, { query })).blob());
  h("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), PATIENCE_MS);
}
