/** The element that a selector finds in a fetched page, or null. */
export async function partOf(response, selector) {
  const part = new DOMParser().parseFromString(await response.text(), "text/html").querySelector(selector);
  // Parsed without scripting, these would be shown.
  part?.querySelectorAll("noscript").forEach((fallback) => fallback.remove());
  return part;
}
