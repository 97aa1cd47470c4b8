// The one poll that every page shares: the status, and the events when it shows that there are more.

import { read } from "./api.js";

const STATUS_MS = 1000;
const EVENTS_AT_ONCE = 500;
// The newest events have their numbers a moment before they can be read.
const UNSTORED = 50;
export const LIVE_PATIENCE_MS = 3000;

export const station = {
  /** The last that was heard, which is true now only while `link` is "live". */
  status: null,
  /** "connecting", "live", "lost", or "locked" while reading needs a token. */
  link: "connecting",
  heardAt: 0,
};

const news = new EventTarget();
let lastSeq = null;

/** Runs `task` again and again, and never twice at once. */
export async function poll(signal, pauseMs, task) {
  while (!signal?.aborted) {
    await task().catch(reportError);
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
}

/** Calls `listener` now, and after each poll. */
export function onStatus(signal, listener) {
  news.addEventListener("status", () => listener(), { signal });
  listener();
}

/** Calls `load` as soon as the relay can be read, and again whenever it has been away. */
export function onConnected(signal, load) {
  let link;
  onStatus(signal, () => {
    if (station.link === "live" && link !== "live") load();
    link = station.link;
  });
}

export function onEvents(signal, listener) {
  news.addEventListener("events", (event) => listener(event.detail), { signal });
}

export const silentS = () => (performance.now() - station.heardAt) / 1000;

/** Unix seconds by the relay's clock, with which a tablet's may disagree. */
export const relayTimeS = () => Date.parse(station.status.time) / 1000 + silentS();

export const watchStation = () => poll(null, STATUS_MS, refresh);

export async function refresh() {
  try {
    station.status = await read("status", null, LIVE_PATIENCE_MS);
    Object.assign(station, { link: "live", heardAt: performance.now() });
    await followEvents();
  } catch (error) {
    station.link = error.status === 401 ? "locked" : "lost";
    lastSeq = null;
  }
  news.dispatchEvent(new Event("status"));
}

async function followEvents() {
  const newest = station.status.last_seq;
  const from = Math.min(lastSeq ?? newest - UNSTORED, newest);
  lastSeq = Math.max(0, from, newest - EVENTS_AT_ONCE);
  if (lastSeq === newest) return;
  const query = { after: lastSeq, limit: EVENTS_AT_ONCE };
  const { events } = await read("events", query, LIVE_PATIENCE_MS);
  lastSeq = events.at(-1)?.seq ?? lastSeq;
  news.dispatchEvent(new CustomEvent("events", { detail: events }));
}
