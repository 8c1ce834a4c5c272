// Redraws the part of a page marked data-live when the ledger moves on, and once a minute for the clock's sake.
// The server holds each request until there is something new, so an idle page asks about once a minute.

import { partOf } from "./fragments.js";

const STALE_MS = 60_000;
// A run is several publications in a row, and a page is dear to make. So a redraw is followed by a rest.
const REST_MS = 5_000;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const visibilityChange = () =>
  new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));

export async function keepLive(redraw) {
  let region = document.querySelector("[data-live]");
  if (!region) return;
  let drawnAt = Date.now();
  let asking = new AbortController();
  // A browser has few connections to a site, and a hidden tab must not keep one.
  document.addEventListener("visibilitychange", () => document.hidden && asking.abort());

  async function awaitNews() {
    const wait = Math.ceil((drawnAt + STALE_MS - Date.now()) / 1000);
    if (wait <= 0) return true;
    asking = new AbortController();
    const url = `${region.dataset.live}?after=${region.dataset.sequence}`;
    const options = { signal: asking.signal, cache: "no-store" };
    let response = await fetch(`${url}&wait=${wait}`, options);
    // A server that will not wait so long, or has no room, can still say where it stands.
    if (!response.ok) response = await fetch(url, options);
    const { sequence } = await response.json();
    return String(sequence) !== region.dataset.sequence || Date.now() - drawnAt >= STALE_MS;
  }

  async function refresh() {
    const fresh = await partOf(await fetch(location.href), "[data-live]");
    if (!fresh) return;
    const focused = region.contains(document.activeElement) && document.activeElement.getAttribute("href");
    region.querySelectorAll(".canvas").forEach((plot) => Plotly.purge(plot));
    region.replaceWith(fresh);
    [region, drawnAt] = [fresh, Date.now()];
    if (focused) fresh.querySelector(`[href="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
    redraw(fresh);
  }

  for (;;) {
    while (document.hidden) await visibilityChange();
    try {
      if (await awaitNews()) await refresh();
    } catch {
      // A server that is restarting is simply asked again.
    }
    if (!document.hidden) await pause(REST_MS);
  }
}
