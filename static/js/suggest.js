// Type-ahead, as an ARIA combobox. The server searches the names, so there may be any number of them.

export function suggest(input) {
  const list = Object.assign(document.createElement("ul"), { id: `${input.id}-names`, className: "suggestions" });
  list.role = "listbox";
  list.ariaLabel = "Suggestions";
  input.after(list);
  input.role = "combobox";
  input.setAttribute("aria-autocomplete", "list");
  input.setAttribute("aria-controls", list.id);
  let names = [];
  let active = -1;
  let timer, request;

  function option(text, index) {
    const item = Object.assign(document.createElement("li"), { id: `${list.id}-${index}`, textContent: text });
    item.role = "option";
    if (index >= names.length) item.ariaDisabled = "true";
    return item;
  }

  function show(found, remark) {
    names = found;
    list.replaceChildren(...[...names, ...(remark ? [remark] : [])].map(option));
    list.hidden = !list.children.length;
    input.ariaExpanded = String(!list.hidden);
    highlight(-1);
  }

  function highlight(index) {
    active = index;
    [...list.children].forEach((item, n) => (item.ariaSelected = String(n === index)));
    if (index < 0) input.removeAttribute("aria-activedescendant");
    else input.setAttribute("aria-activedescendant", list.children[index].id);
  }

  function close() {
    clearTimeout(timer);
    request?.abort();
    show([]);
  }

  function pick(index) {
    input.value = names[index];
    close();
    input.form.requestSubmit();
  }

  async function search() {
    request?.abort();
    request = new AbortController();
    const url = new URL(input.dataset.suggest, location.href);
    url.searchParams.set("q", input.value);
    try {
      const { names: found, total } = await (await fetch(url, { signal: request.signal })).json();
      const more = total - found.length;
      show(found, more ? `${more.toLocaleString("en")} more: keep typing` : total ? "" : "No such name");
    } catch {
      // Overtaken by later typing, or offline. The field still works as plain text.
    }
  }

  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(search, 120);
  });
  input.addEventListener("click", search);
  input.addEventListener("blur", close);
  input.addEventListener("keydown", (event) => {
    if (event.key === "ArrowDown" && !names.length) search();
    else if (event.key === "ArrowDown") highlight((active + 1) % names.length);
    else if (event.key === "ArrowUp" && names.length) highlight((active > 0 ? active : names.length) - 1);
    else if (event.key === "Enter" && active >= 0) pick(active);
    else if (event.key === "Escape") close();
    else return;
    event.preventDefault();
  });
  list.addEventListener("mousedown", (event) => {
    event.preventDefault(); // keeps the focus, so that the list is still there to be clicked
    const index = [...list.children].indexOf(event.target);
    if (index >= 0 && index < names.length) pick(index);
  });
  show([]);
}
