// Adds line numbers, errors in place and checking while one types to the rule editor, which also works without it.

const form = /** @type {HTMLFormElement} */ (document.getElementById("editor"));
const source = /** @type {HTMLTextAreaElement} */ (document.getElementById("source"));
const verdict = /** @type {HTMLElement} */ (document.getElementById("verdict"));
const marks = document.createElement("div");

/** The pause in typing, in milliseconds, after which the text is checked. */
const pause = 500;
let timer = 0;
let checking = false;
let unsaved = form.hasAttribute("data-unsaved");

/** Copies the lines beneath the text area. */
function drawLines() {
  const lines = document.createDocumentFragment();
  for (const text of source.value.split("\n")) {
    lines.appendChild(document.createElement("div")).textContent = text;
  }
  marks.replaceChildren(lines);
}

/** Marks each finding in its line, and lets its place in the list lead there. */
function drawFindings() {
  drawLines();
  const lines = source.value.split("\n");
  for (const finding of /** @type {NodeListOf<HTMLElement>} */ (verdict.querySelectorAll("[data-line]"))) {
    const index = Math.max(0, Math.min(Number(finding.dataset.line), lines.length) - 1);
    // Columns count characters, and JavaScript counts UTF-16 units.
    const before = [...lines[index]].slice(0, Math.max(0, Number(finding.dataset.column) - 1)).join("");
    const mark = /** @type {HTMLElement} */ (marks.children[index]);
    if (!mark.dataset.message) {
      const [, indent, word, rest] = /^(\s*)(\S*)(.*)$/s.exec(lines[index].slice(before.length)) ?? [];
      const text = document.createElement("span");
      text.append(before + indent, Object.assign(document.createElement("u"), { textContent: word }), rest);
      mark.replaceChildren(text);
      mark.className = finding.className;
      mark.dataset.message = finding.dataset.message;
    }

    const place = /** @type {HTMLElement} */ (finding.querySelector(".place"));
    const button = Object.assign(document.createElement("button"), { type: "button", className: "place", textContent: place.textContent });
    button.addEventListener("click", () => {
      const at = lines.slice(0, index).reduce((sum, line) => sum + line.length + 1, before.length);
      source.setSelectionRange(at, at);
      source.focus({ preventScroll: true });
      marks.children[index]?.scrollIntoView({ block: "center" });
    });
    place.replaceWith(button);
  }
}

/** Has the server check the text, one request at a time, until the answer is about the text as it stands. */
async function check() {
  if (checking) return;
  checking = true;
  try {
    let text, answer;
    do {
      text = source.value;
      const body = new URLSearchParams({ csrf: String(new FormData(form).get("csrf")), source: text });
      const response = await fetch("/rules/check", { method: "POST", body, redirect: "manual" });
      if (!response.ok) throw new Error(`status ${response.status}`);
      answer = await response.text();
    } while (text !== source.value);
    // The server has escaped what the user wrote.
    verdict.innerHTML = answer;
    drawFindings();
  } catch {
    verdict.textContent = "The text could not be checked. The service may be away, or your login has ended: copy the text before you leave.";
  } finally {
    checking = false;
  }
}

marks.className = "marks";
marks.setAttribute("aria-hidden", "true");
source.before(marks);
source.parentElement?.classList.add("marked");
drawFindings();

source.addEventListener("input", () => {
  unsaved = true;
  drawLines();
  // The text area may have scrolled in the moment before it grew.
  source.scrollTo(0, 0);
  clearTimeout(timer);
  timer = setTimeout(check, pause);
});
form.addEventListener("submit", () => (unsaved = false));
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
