// Puts the templates of index.html on the screen. Nothing here or elsewhere turns a string into markup.

/** @typedef {(signal: AbortSignal, argument: string) => Promise<Part> | Part} Screen The signal ends when the user leaves. */

/** A copy of a template. */
export class Part {
  /**
   * @param {string} template its id
   * @param {Record<string, string>} [texts] by slot
   */
  constructor(template, texts = {}) {
    this.nodes = document.importNode(/** @type {HTMLTemplateElement} */ (byId(template)).content, true);
    this.slots = new Map([...this.nodes.querySelectorAll("[data-slot]")].map((e) => [e.getAttribute("data-slot"), e]));
    this.form = /** @type {HTMLFormElement} */ (this.nodes.querySelector("form"));
    this.fill(texts);
  }

  /** @param {string} name */
  slot(name) {
    return /** @type {HTMLElement} */ (this.slots.get(name));
  }

  /** @param {Record<string, string>} texts by slot */
  fill(texts) {
    for (const [name, text] of Object.entries(texts)) {
      if (this.slot(name).textContent !== text) this.slot(name).textContent = text;
    }
  }

  /**
   * @param {string} name
   * @param {Part[]} parts
   */
  list(name, parts) {
    this.slot(name).replaceChildren(...parts.map((part) => part.nodes));
  }

  /**
   * @param {string} name
   * @param {() => unknown} action
   */
  onClick(name, action) {
    const button = this.slot(name);
    button.addEventListener("click", () => attempt(button, action));
  }

  /** @param {(fields: Record<string, string>) => Promise<unknown>} action */
  onSubmit(action) {
    const button = /** @type {HTMLButtonElement} */ (this.form.querySelector("button"));
    const fault = Object.assign(document.createElement("p"), { className: "fault" });
    fault.setAttribute("role", "alert");
    button.before(fault);
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      fault.textContent = "";
      const fields = /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(this.form)));
      attempt(button, () => action(fields), (message) => (fault.textContent = message));
    });
  }
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Runs a control's action, one at a time, and says why if it fails.
 * @param {HTMLElement} control
 * @param {() => unknown} action
 * @param {(message: string) => void} [report]
 */
export async function attempt(control, action, report = toast) {
  if (control.hasAttribute("aria-busy")) return;
  control.setAttribute("aria-busy", "true");
  try {
    await action();
  } catch (error) {
    report(messageOf(error));
  }
  control.removeAttribute("aria-busy");
}

let toastTimer = 0;

addEventListener("pointerdown", () => toast(""));

/** @param {string} message shown for some seconds, or until the next touch */
export function toast(message) {
  byId("toast").textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), 6000);
}

/** @param {string} screen shown anew, in the place of the present one in the history */
export function go(screen) {
  history.replaceState(null, "", `#${screen}`);
  dispatchEvent(new Event("hashchange"));
}

/**
 * Waits, but no longer than until the signal ends, or the app or its connection comes back.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 */
export function pause(milliseconds, signal) {
  const over = new AbortController();
  return new Promise((resolve) => {
    const end = () => resolve(over.abort());
    setTimeout(end, signal.aborted ? 0 : milliseconds);
    signal.addEventListener("abort", end, { signal: over.signal });
    addEventListener("online", end, { signal: over.signal });
    document.addEventListener("visibilitychange", end, { signal: over.signal });
  });
}

/**
 * Repeats a task while the app is in view, until the signal ends. One that fails is tried again at its next turn.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @param {() => Promise<unknown>} task
 */
export async function repeat(milliseconds, signal, task) {
  while (!signal.aborted) {
    if (!document.hidden) await task().catch(() => {});
    await pause(milliseconds, signal);
  }
}

/** @param {string | number} time */
export const clockTime = (time) => new Date(time).toLocaleTimeString(undefined, { hour: "numeric", minute: "2-digit" });

/** @param {string} time */
export const dateAndTime = (time) => `${new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" })}, ${clockTime(time)}`;
