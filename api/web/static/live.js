// Keeps the part of a page up to date that shows work under way. The server leaves data-live off once that has ended.

/**
 * @param {HTMLElement} part
 * @param {number} pause in milliseconds; it grows, since a shadow runs for days
 */
function watch(part, pause) {
  const address = part.dataset.live;
  if (!address || !part.isConnected) return;
  setTimeout(async () => {
    // Replacing the part would take the keyboard's place away.
    if (!document.hidden && !part.contains(document.activeElement)) {
      const response = await fetch(address, { redirect: "manual" }).catch(() => null);
      if (response && !response.ok && response.status < 500) return;
      const text = response?.ok ? await response.text().catch(() => "") : "";
      const fresh = new DOMParser().parseFromString(text, "text/html").getElementById(part.id);
      if (fresh && !fresh.isEqualNode(part)) {
        part.replaceWith(fresh);
        part = fresh;
      }
    }
    watch(part, Math.min(pause * 1.2, 15000));
  }, pause);
}

for (const part of document.querySelectorAll("[data-live]")) watch(/** @type {HTMLElement} */ (part), 1000);
// Another script announces a part that it has added.
document.addEventListener("live", (event) => watch(/** @type {HTMLElement} */ (event.target), 300));
