// The bar above every page, and the warning that the relay cannot be heard.

import { signIn } from "../lib/api.js";
import { button, h, href, render } from "../lib/dom.js";
import { timeOfDay } from "../lib/format.js";
import { refresh, silentS, station } from "../lib/station.js";
import { keepToken, token } from "../lib/token.js";
import { badge } from "./states.js";

const TABS = { "": "Overview", events: "Events", records: "Records", settings: "Settings" };
const THEME_KEY = "tripcoil theme";
const page = document.documentElement;

page.dataset.theme = localStorage.getItem(THEME_KEY) ?? "";

export function showHeader(pageName) {
  const { status, link } = station;
  const current = pageName === "record" ? "records" : Object.hasOwn(TABS, pageName) ? pageName : "";
  const name = [status?.station, status?.host].filter(Boolean).join(" · ");
  const tab = ([key, label]) =>
    h("a", { href: href(key), "aria-current": key === current && "page" }, label);
  const switchTheme = () => {
    page.dataset.theme = isDark() ? "light" : "dark";
    localStorage.setItem(THEME_KEY, page.dataset.theme);
    showHeader(pageName);
  };
  page.dataset.link = link;
  document.title = [link === "lost" && "No connection", name, "Tripcoil"]
    .filter(Boolean)
    .join(" · ");
  render(
    document.getElementById("header"),
    h(
      "div",
      { class: "brand" },
      h("img", { src: "dashboard/icon.svg", alt: "" }),
      h("b", null, "Tripcoil"),
      h("span", null, name),
    ),
    h("nav", { "aria-label": "Pages" }, Object.entries(TABS).map(tab)),
    h(
      "div",
      { class: "tools" },
      link === "live"
        ? badge("good", `Live ${timeOfDay(status.time)}`)
        : badge("doubt", "Not live"),
      button(isDark() ? "Light" : "Dark", switchTheme, { title: "Change the theme" }),
      accessButton(),
    ),
  );
  render(document.getElementById("connection"), warning());
}

function isDark() {
  const chosen = page.dataset.theme;
  return chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
}

function accessButton() {
  const { status, link } = station;
  const signOut = () => {
    keepToken("");
    refresh();
  };
  if (token() && link === "live") return button(`Sign out (${status.role})`, signOut);
  const toWrite = link !== "locked";
  const why = toWrite ? "Give the engineer's token." : "Give the viewer's or the engineer's token.";
  return button("Sign in", () => signIn(why, { toWrite }).then(refresh));
}

function warning() {
  const { status, link } = station;
  if (link === "locked") {
    return h(
      "p",
      { class: "banner warn" },
      h("b", null, "This relay needs a token."),
      " Sign in to see it.",
    );
  }
  if (link !== "lost") return null;
  const since = status && [
    ` Nothing here is live. It was last heard at ${timeOfDay(status.time)}`,
    // A screen reader would otherwise repeat the whole warning every second.
    h("span", { "aria-hidden": "true" }, `, ${Math.round(silentS())} s ago.`),
  ];
  return h("p", { class: "banner bad" }, h("b", null, "No connection to the relay."), since);
}
