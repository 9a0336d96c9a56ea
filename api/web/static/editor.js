// Adds line numbers, errors in place, checking while one types, and runs in place to the rule editor, which also works
// without it.

const form = /** @type {HTMLFormElement} */ (document.getElementById("editor"));
const source = /** @type {HTMLTextAreaElement} */ (document.getElementById("source"));
const verdict = /** @type {HTMLElement} */ (document.getElementById("verdict"));
const params = /** @type {HTMLElement} */ (document.getElementById("params"));
const outcome = /** @type {HTMLElement} */ (document.getElementById("outcome"));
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

const away = "The service may be away, or your login has ended: copy the text before you leave.";

const fields = () => new URLSearchParams([...new FormData(form)].map(([name, value]) => [name, String(value)]));

/**
 * Sends fields, and returns the page that answers them. The server has escaped what the user wrote.
 * @param {string} address
 * @param {URLSearchParams} body
 */
async function post(address, body) {
  const response = await fetch(address, { method: "POST", body, redirect: "manual" });
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

/**
 * Shows the params of a checked text. Fields that stay are kept, since one of them may be in use.
 * @param {Element} fresh
 */
function drawParams(fresh) {
  /** @param {Element} part */
  const names = (part) => [...part.querySelectorAll("input")].map((input) => input.name).join();
  if (names(fresh) === "" || names(fresh) !== names(params)) return params.replaceChildren(...fresh.childNodes);
  const inputs = params.querySelectorAll("input");
  fresh.querySelectorAll("input").forEach((input, i) => {
    if (inputs[i] !== document.activeElement) inputs[i].value = input.value;
    inputs[i].ariaInvalid = input.ariaInvalid;
  });
  const hints = params.querySelectorAll("p");
  fresh.querySelectorAll("p").forEach((hint, i) => hints[i].replaceWith(hint));
}

/** Has the server check the form, one request at a time, until the answer is about the form as it stands. */
async function check() {
  if (checking) return;
  checking = true;
  try {
    let sent, answer;
    do {
      sent = fields();
      answer = await post("/rules/check", sent);
    } while (String(sent) !== String(fields()));
    const [checked, fresh] = [answer.getElementById("verdict"), answer.getElementById("params")];
    if (!checked || !fresh) throw new Error("refused");
    const rewritten = answer.querySelector("textarea");
    if (rewritten) source.value = rewritten.value;
    verdict.replaceChildren(...checked.childNodes);
    drawParams(fresh);
    drawFindings();
  } catch {
    verdict.textContent = `The text could not be checked. ${away}`;
  } finally {
    checking = false;
  }
}

function checkSoon() {
  unsaved = true;
  clearTimeout(timer);
  timer = setTimeout(check, pause);
}

/**
 * Starts a run, and shows it or its refusal below the form.
 * @param {HTMLButtonElement} button
 */
async function run(button) {
  const body = fields();
  body.set("action", "run");
  button.disabled = true;
  const answer = await post(button.formAction, body).catch(() => null);
  button.disabled = false;
  const failure = Object.assign(document.createElement("p"), { className: "notice bad", role: "alert", textContent: `The run was not started. ${away}` });
  const part = answer?.querySelector("#run, main > [role=alert]") ?? failure;
  outcome.replaceChildren(part);
  part.dispatchEvent(new Event("live", { bubbles: true }));
  document.getElementById("try")?.scrollIntoView();
}

marks.className = "marks";
marks.setAttribute("aria-hidden", "true");
source.before(marks);
source.parentElement?.classList.add("marked");
drawFindings();

source.addEventListener("input", () => {
  drawLines();
  // The text area may have scrolled in the moment before it grew.
  source.scrollTo(0, 0);
  checkSoon();
});
params.addEventListener("input", checkSoon);
params.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  /** @type {HTMLElement | null} */ (form.querySelector("[value=run]"))?.click();
});
form.addEventListener("submit", (event) => {
  const button = /** @type {HTMLButtonElement} */ (event.submitter);
  if (button?.value === "run") {
    event.preventDefault();
    run(button);
  } else {
    unsaved = false;
  }
});
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
