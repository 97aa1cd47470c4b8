// In the demo, the buttons that put faults on the simulated plant.

import { read, route, write } from "../lib/api.js";
import { attempt, toast } from "../lib/dialogs.js";
import { button, h, render } from "../lib/dom.js";
import { station } from "../lib/station.js";

const RESTORE = { id: "restore", label: "Repair and reclose" };
let asked = false;

export async function showDemo(wanted) {
  const place = document.getElementById("demo");
  place.hidden = !wanted;
  if (station.link !== "live" || !station.status.demo) {
    asked = false;
    return render(place);
  }
  if (asked) return;
  asked = true;
  try {
    const { faults } = await read("demo");
    const choices = [...faults.filter(({ id }) => id !== RESTORE.id), RESTORE];
    render(place, h("b", null, "Demo"), choices.map(choice));
  } catch {
    asked = false;
  }
}

function choice({ id, label }) {
  const apply = async () => {
    await write("POST", route`demo/${id}`);
    toast(`Sent to the plant: ${label}`);
  };
  return button(label, () => attempt(apply), { class: id === RESTORE.id && "primary" });
}
