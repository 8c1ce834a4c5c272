// Redraws the part of a page marked data-live when the ledger moves on, and once a minute for the clock's sake.

import { partOf } from "./fragments.js";

const POLL_MS = 5_000;
const STALE_MS = 60_000;

export function keepLive(redraw) {
  let region = document.querySelector("[data-live]");
  let drawnAt = Date.now();

  async function refresh() {
    const { sequence } = await (await fetch(region.dataset.live)).json();
    if (String(sequence) === region.dataset.sequence && Date.now() - drawnAt < STALE_MS) return;
    const fresh = await partOf(await fetch(location.href), "[data-live]");
    if (!fresh) return;
    const focused = region.contains(document.activeElement) && document.activeElement.getAttribute("href");
    region.querySelectorAll(".canvas").forEach((plot) => Plotly.purge(plot));
    region.replaceWith(fresh);
    [region, drawnAt] = [fresh, Date.now()];
    if (focused) fresh.querySelector(`[href="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
    redraw(fresh);
  }

  async function poll() {
    // A server that is restarting is simply asked again.
    if (!document.hidden) await refresh().catch(() => {});
    setTimeout(poll, POLL_MS);
  }

  if (region) setTimeout(poll, POLL_MS);
}
