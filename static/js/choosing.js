// A search box for a long list of reports, and a link to the chosen one's blank template.

export function searchable(field) {
  const select = field.querySelector("select");
  const link = field.querySelector("[data-template]");
  const all = [...select.children].map((child) => child.cloneNode(true));
  const box = Object.assign(document.createElement("input"), { type: "search", placeholder: "Search the list" });
  box.ariaLabel = "Search the list";
  const count = Object.assign(document.createElement("div"), { className: "muted", ariaLive: "polite" });
  select.before(box);
  select.after(count);

  function offerTemplate() {
    link.hidden = !select.value;
    link.href = link.dataset.template.replace("SLUG", select.value);
  }

  function narrow() {
    const words = box.value.toLowerCase().split(/\s+/).filter(Boolean);
    const chosen = select.value;
    select.replaceChildren(...all.map((child) => child.cloneNode(true)));
    for (const group of select.querySelectorAll("optgroup")) {
      for (const option of [...group.children]) {
        const text = `${option.text} ${option.value} ${group.label}`.toLowerCase();
        if (!words.every((word) => text.includes(word))) option.remove();
      }
      if (!group.children.length) group.remove();
    }
    const found = [...select.querySelectorAll("optgroup option")];
    // Only an exact or single match is chosen for you. A first guess could send the files to the wrong report.
    const exact = found.find((option) => [option.value, option.text.toLowerCase()].includes(words.join(" ")));
    const kept = found.find((option) => option.value === chosen);
    select.value = (exact ?? kept ?? (found.length === 1 ? found[0] : null))?.value ?? "";
    count.textContent = words.length ? `${found.length} found` : "";
    offerTemplate();
  }

  box.addEventListener("input", narrow);
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== "ArrowDown") return;
    event.preventDefault();
    select.focus();
  });
  select.addEventListener("change", offerTemplate);
}
