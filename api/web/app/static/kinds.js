// What the app says about each type of intervention and each state.

/**
 * @typedef {object} Kind
 * @property {string} name
 * @property {string} about what it is, for someone who chooses
 * @property {string} title of the offer
 * @property {string} caution
 * @property {string} accept the offer's button
 * @property {string} symbol an SVG path in a square of 24
 * @property {boolean} [equipment] whether the site's equipment carries it out
 */

const whenStopped = "Only when you are stopped and it is safe.";

/** By InterventionType. @type {Record<number, Kind>} */
export const kinds = {
  1: {
    name: "Light",
    about: "Brighter light when your alertness drops.",
    title: "More light",
    caution: "Sent to the site’s lights. You need not do anything.",
    accept: "It came on",
    symbol: "M8 12a4 4 0 1 0 8 0a4 4 0 1 0-8 0M12 2v2m0 16v2M2 12h2m16 0h2M5 5l1.5 1.5m11 11L19 19M5 19l1.5-1.5m11-11L19 5",
    equipment: true,
  },
  2: {
    name: "Feedback",
    about: "What your body shows, and what may ease it.",
    title: "A look at your load",
    caution: whenStopped,
    accept: "Show me",
    symbol: "M4 4h16v12h-9l-4 4v-4H4zM8 8.5h8M8 12h5",
  },
  3: {
    name: "Quiz",
    about: "Five quick sums to wake your mind.",
    title: "A short quiz",
    caution: whenStopped,
    accept: "I am stopped: start",
    symbol: "M8 8.5a4 4 0 1 1 6 3.5c-1.5 1-2 1.5-2 3.5M12 20h0",
  },
  4: {
    name: "Breathing",
    about: "One minute of slow breaths.",
    title: "Breathe slowly",
    caution: "In for four, out for six. Look at the screen only when stopped.",
    accept: "Start",
    symbol: "M2 8h7.5A2.5 2.5 0 1 0 7 5.5M2 12h17a3 3 0 1 0-3-3M2 16h11a2.5 2.5 0 1 1-2.5 2.5",
  },
  5: {
    name: "Moving",
    about: "Three stretches that work in a seat.",
    title: "Move a little",
    caution: whenStopped,
    accept: "I am stopped: start",
    symbol: "M10 5a2 2 0 1 0 4 0a2 2 0 1 0-4 0M5 7l7 4 7-4M12 11v4l-4 6m4-6l4 6",
  },
  6: {
    name: "Assistance",
    about: "The vehicle does more when strain lasts.",
    title: "More assistance",
    caution: "Sent to the site’s assistance systems. You stay in charge.",
    accept: "It came on",
    symbol: "M12 3l8 3v6c0 4-3 7.5-8 9-5-1.5-8-5-8-9V6zM8.5 12l2.5 2.5 4.5-5",
    equipment: true,
  },
};

/** By State, or by the Cause of having none. @type {Record<string, string>} */
const stateNames = {
  underload: "Alertness is low",
  overload: "Under strain",
  calibrating: "Learning your usual",
  active: "On the move",
  not_worn: "Not worn",
  no_data: "Too little signal",
  no_device: "No wearable",
  silent: "No signal",
  waiting: "Getting ready",
  loading: "One moment…",
};

/** @param {number} level */
export const levelText = (level) => level.toFixed(1).replace("10.0", "10");

/** @param {string} state */
export const stateName = (state) => stateNames[state] ?? "Level unknown";

/** The levels that are called usual. The gauge in index.html draws the same band. */
export const usual = { from: 4, to: 6 };

/**
 * Names a level by the number that is shown, so that number, word and colour agree. A state begins late and ends late,
 * so it gives its stronger word only while the number is on its side.
 * @param {import("./api.js").State} present
 * @returns {{side: "low" | "usual" | "high" | "", name: string}}
 */
export function describeLevel({ State, Level, Cause }) {
  if (!Level) return { side: "", name: stateName(Cause ?? State) };
  const shown = Number(levelText(Level));
  if (shown < usual.from) return { side: "low", name: State === "underload" ? stateName(State) : "Below your usual" };
  if (shown > usual.to) return { side: "high", name: State === "overload" ? stateName(State) : "Above your usual" };
  return { side: "usual", name: "As usual" };
}
