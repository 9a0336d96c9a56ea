/**
 * Finds the first visible, enabled control that has a name.
 * @param {string} name its label, its aria-label or its text
 * @param {boolean} field whether to look among fields only
 * @returns {HTMLElement | undefined}
 */
(name, field) => {
  /** @param {string | null} text */
  const named = (text) => text?.replace(/\s+/g, " ").trim() === name;
  const selector = field ? "input, select, textarea" : "a[href], button, summary, input, [role=button], [role=tab]";
  const controls = /** @type {HTMLInputElement[]} */ ([...document.querySelectorAll(selector)]);
  // A page's own button comes before one of the same name in its header.
  controls.sort((a, b) => Number(!a.closest("main, dialog")) - Number(!b.closest("main, dialog")));
  return controls.find(
    (control) =>
      control.checkVisibility() &&
      !control.disabled &&
      (named(control.getAttribute("aria-label")) || named(control.innerText) || [...(control.labels ?? [])].some((label) => named(label.innerText))),
  );
};
