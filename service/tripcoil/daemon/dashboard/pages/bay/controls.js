// An operator's commands. Each that changes the plant or the protection asks first.

import { route, write } from "../../lib/api.js";
import { ask, attempt, toast } from "../../lib/dialogs.js";
import { button, h, href } from "../../lib/dom.js";
import { relayTimeS } from "../../lib/station.js";

const LIFE_S = 5;

export function controls(name, bay, settings, stale) {
  const own = settings.bays[name] ?? {};
  const switchable = Boolean(settings.commands?.http && own.breaker);
  const groups = [1, ...Object.keys(own.groups ?? {}).map(Number)];
  const control = (label, command, consequence) => {
    const run = async () => {
      const grave = ["open", "close"].includes(command.action);
      const question = [`${label}: ${name}?`, h("p", null, consequence), label, { grave }];
      if (consequence && !(await ask(...question))) return;
      await write("POST", route`bays/${name}/commands`, () => stamped(command));
      toast(`${label}: accepted by ${name}`);
    };
    return button(label, () => attempt(run), { disabled: stale });
  };
  const useGroup = (group) =>
    control(`Use group ${group}`, { action: "group", group }, "Its settings take effect at once.");
  return h(
    "div",
    { class: "tools" },
    control(
      "Reset",
      { action: "reset" },
      "This clears the targets, and releases latches and lockouts whose cause has gone.",
    ),
    switchable && [
      control("Open breaker", { action: "open" }, "The circuit will be switched off."),
      control("Close breaker", { action: "close" }, "The circuit will be made live."),
    ],
    control("Take record", { action: "record" }),
    h("a", { class: "button", href: href("settings", "bays", name) }, "Edit settings"),
    groups.filter((group) => bay.group && group !== bay.group).map(useGroup),
  );
}

function stamped(command) {
  const id = crypto.getRandomValues(new Uint32Array(3)).join("-");
  return { ...command, id, expires: relayTimeS() + LIFE_S };
}
