// A form is sent once, however often it is clicked. One with files is sent from here, so that they stay chosen.

import { partOf } from "./fragments.js";

// A form that answers with a download never leaves its page.
const PATIENCE_MS = 10_000;
const TOKEN = "csrfmiddlewaretoken";
const sending = new Set();

const fileInputs = (root) => [...root.querySelectorAll("[type=file]")].filter((input) => input.files.length);
const actionOf = (form) => new URL(form.getAttribute("action") ?? "", location.href).href;

function tell(form, text, link) {
  form.querySelector(".told")?.remove();
  const notice = Object.assign(document.createElement("p"), { className: "notice told", role: "status" });
  notice.append(text, link ?? "");
  form.append(notice);
}

function carryFiles(from, main) {
  const twins = [...main.querySelectorAll("form")].filter((form) => actionOf(form) === actionOf(from));
  for (const old of fileInputs(from)) {
    const input = twins.map((form) => form.querySelector(`[type=file][name="${old.name}"]`)).find(Boolean);
    if (input) input.files = old.files;
  }
}

function show(main, form, hasActed) {
  main.querySelectorAll(".choose-again").forEach((notice) => notice.remove());
  document.querySelector("main").replaceWith(main);
  if (!hasActed) carryFiles(form, main);
  main.dispatchEvent(new Event("redrawn", { bubbles: true }));
  const news = main.querySelector("[role=alert], .errorlist, [data-checked]") ?? main;
  main.focus({ preventScroll: true });
  news.scrollIntoView({ block: news === main ? "start" : "center" });
}

async function sendInPlace(form, button, mayRetry = true) {
  const action = button?.getAttribute("formaction") ?? actionOf(form);
  const options = { method: "POST", body: new FormData(form, button), headers: { "Gridpost-In-Place": "true" } };
  const response = await fetch(action, options);
  if (response.status === 204) return location.assign(response.headers.get("Location"));
  const main = await partOf(response, "main");

  // Signing in again changes the token. The refusal carries the new one.
  const token = response.status === 403 && main?.querySelector(`#unsent [name=${TOKEN}]`);
  if (token && mayRetry) {
    form.elements[TOKEN].value = token.value;
    return sendInPlace(form, button, false);
  }
  if (response.status === 401) {
    const link = Object.assign(document.createElement("a"), { href: "/accounts/login/", target: "_blank" });
    link.textContent = "Sign in, in a new tab, and then send this again.";
    return tell(form, "Your sign-in has ended, so nothing was sent. ", link);
  }
  if (response.ok || main?.querySelector("form")) return show(main, form, response.headers.has("Content-Location"));
  const why = main?.querySelector("h1")?.textContent ?? `The server answered ${response.status}`;
  tell(form, `${why}. What you entered is still here.`);
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.getAttribute("method") !== "post" || event.defaultPrevented) return;
  if (sending.has(form)) return event.preventDefault();
  sending.add(form);
  if (!fileInputs(form).length || event.submitter?.hasAttribute("data-download")) {
    return setTimeout(() => sending.delete(form), PATIENCE_MS);
  }
  event.preventDefault();
  tell(form, "Sending…");
  try {
    await sendInPlace(form, event.submitter);
  } catch {
    tell(form, "No answer came. Send it again: it will not act twice. If a file has changed, choose it again first.");
  } finally {
    sending.delete(form);
  }
});

// The outcome of a check no longer holds once the form is changed.
document.addEventListener("input", (event) => {
  if (event.target.form?.getAttribute("method") !== "post" || event.target.name === "confirmed") return;
  document.querySelectorAll("[data-checked]").forEach((outcome) => outcome.replaceChildren());
});

window.addEventListener("pageshow", () => sending.clear());
