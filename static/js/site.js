// Everything here is an improvement on a page that already works without it.

import { drawCharts } from "./charts.js";
import { searchable } from "./choosing.js";
import { keepLive } from "./live.js";
import { drawMap } from "./map.js";
import { suggest } from "./suggest.js";

function offerCopy(snippet) {
  const button = Object.assign(document.createElement("button"), { className: "link", textContent: "Copy" });
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(snippet.querySelector("code").textContent);
    button.textContent = "Copied";
  });
  snippet.querySelector("h3").after(button);
}

function closePickers(except) {
  for (const picker of document.querySelectorAll(".picker[open]")) {
    if (!picker.contains(except)) picker.open = false;
  }
}

document.addEventListener("click", (event) => closePickers(event.target));
document.addEventListener("keyup", (event) => {
  if (event.key === "Tab") closePickers(event.target);
  if (event.key !== "Escape") return;
  event.target.closest(".picker")?.querySelector("summary").focus();
  closePickers(null);
});
document.addEventListener("change", (event) => {
  const picker = event.target.closest(".picker");
  if (!picker) return;
  const ticked = [...picker.querySelectorAll(":checked")].map((box) => box.parentElement.textContent.trim());
  picker.querySelector("summary").lastChild.textContent = ticked.join(", ") || "All";
});

function improve(root) {
  root.querySelectorAll("[data-searchable]").forEach(searchable);
  root.querySelectorAll("[data-suggest]").forEach(suggest);
  if (navigator.clipboard) root.querySelectorAll(".snippet").forEach(offerCopy);
  drawCharts(root);
  root.querySelectorAll(".map").forEach(drawMap);
}

improve(document);
document.addEventListener("redrawn", (event) => improve(event.target));
keepLive(drawCharts);
