// Questions that must be answered, and notes that need not be.

import { button, h, render } from "./dom.js";

const TOAST_MS = 6000;
let toastTimer;

/** Resolves to whether the user agreed. Cancel has the focus, unless the content has a field. */
export function ask(title, content, verb, { grave = false } = {}) {
  const dialog = h("dialog", { "aria-label": title });
  const onsubmit = (event) => {
    event.preventDefault();
    dialog.close("agreed");
  };
  const answers = h(
    "div",
    { class: "tools" },
    button(verb ? "Cancel" : "Close", () => dialog.close()),
    verb && h("button", { class: grave ? "grave" : "primary" }, verb),
  );
  dialog.append(h("form", { onsubmit }, h("h2", null, title), content, answers));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "agreed");
    };
  });
}

export function toast(text) {
  const place = document.getElementById("toast");
  render(place, h("p", null, text));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => render(place), TOAST_MS);
}

/** Runs what the user asked for. A failure stays on the screen until it has been read. */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    if (error.name !== "AbortError") await ask("That did not work", h("p", null, error.message));
  }
}
