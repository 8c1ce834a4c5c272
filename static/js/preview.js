// Shows an upload's preview in place, so that the files stay chosen and Publish sends the very same ones.

import { partOf } from "./fragments.js";

export function previewInPlace(form) {
  const target = document.getElementById(form.dataset.preview);
  let request;

  function forget(text = "") {
    request?.abort();
    target.textContent = text;
  }

  form.addEventListener("input", () => forget());
  form.addEventListener("submit", async (event) => {
    if (event.submitter.name !== "preview") return;
    event.preventDefault();
    forget("Checking the files…");
    request = new AbortController();
    try {
      const response = await fetch(location.href, { method: "POST", body: new FormData(form), signal: request.signal });
      const preview = await partOf(response, `#${target.id}`);
      if (preview) target.replaceChildren(...preview.childNodes);
      else forget(`The server answered ${response.status}. Reload the page and try again.`);
      target.scrollIntoView({ block: "nearest" });
    } catch (error) {
      if (error.name !== "AbortError") forget("The files could not be sent. Choose them again.");
    }
  });
}
