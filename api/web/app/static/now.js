// The main screen: the level now or the help on offer, and the day so far.

import { showNotices } from "./account.js";
import { showPause } from "./alerts.js";
import * as api from "./api.js";
import { describeDay, drawCurve } from "./curve.js";
import { begin, conclude } from "./exercises.js";
import { describeLevel, kinds, levelText } from "./kinds.js";
import * as offers from "./offers.js";
import * as strap from "./strap.js";
import { strapLine } from "./strapcard.js";
import { verdictButtons } from "./verdicts.js";
import { Part, messageOf, repeat, toast } from "./view.js";
import { welcomeCard } from "./welcome.js";

/** A day is the last twelve hours, so that midnight does not cut a night shift in two. */
const daySpan = 12 * 3_600_000;

/** @param {AbortSignal} signal */
export function nowScreen(signal) {
  const screen = new Part("now");
  /** @type {api.Level[]} */
  let day = [];

  repeat(5000, signal, async () => {
    // A level that cannot be renewed is taken away: an old one would pass for the present.
    /** @type {api.State} */
    const state = await api.state().catch((error) => ({ State: "unknown", Level: null, Reason: messageOf(error), Cause: null }));
    showState(screen, state);
    if (state.PausedUntil !== undefined) offers.setPause(state.PausedUntil);
    const since = api.now() - daySpan;
    const last = day.at(-1);
    const added = await api.levels(last ? Date.parse(last.DetectionTime) + 1 : since);
    day = day.concat(added).filter((level) => Date.parse(level.DetectionTime) >= since);
    screen.slot("curve").replaceChildren(...(day.length ? [drawCurve(day, api.now())] : []));
    screen.fill({ summary: describeDay(day) });
    screen.slot("day").hidden = day.length === 0;
  });
  repeat(60_000, signal, async () => {
    const account = await api.account();
    showNotices(screen, account);
    if (!screen.slot("welcome").hasChildNodes()) screen.list("welcome", [welcomeCard(account)]);
  });
  // The same goes for a level from before the app was put away.
  document.addEventListener("visibilitychange", () => showState(screen, { State: "loading", Level: null, Reason: "", Cause: null }), { signal });

  offers.events.addEventListener("change", () => showOffer(screen), { signal });
  strap.events.addEventListener("change", () => screen.fill({ strap: strapLine() }), { signal });
  screen.fill({ strap: strapLine() });
  screen.onClick("missed", async () => {
    await api.markMissed();
    toast("This moment is marked. You can undo that under History.");
  });
  showOffer(screen);
  showPause(screen, signal);
  return screen;
}

/**
 * @param {Part} screen
 * @param {api.State} state
 */
function showState(screen, state) {
  const { Level, Cause, Calibrated } = state;
  // The service learns of a strap's readings some seconds after the phone does.
  const starting = Cause === "waiting" || (Cause === "silent" && strap.status.link === "measuring");
  const { side, name } = describeLevel(starting ? { ...state, Cause: "waiting" } : state);
  const reason = starting ? "Your readings are being gathered. A first level takes two to three minutes." : state.Reason;
  screen.fill({ state: name, reason, level: Level ? levelText(Level) : "–", scale: Level ? "of 10" : "no level" });
  screen.slot("present").dataset.side = side;
  screen.slot("low").hidden = side !== "low";
  screen.slot("missed").hidden = !Level || state.State === "overload";
  screen.slot("welcome").hidden = Cause !== "no_device";
  screen.slot("measured").hidden = Cause === "no_device";
  screen.slot("calibration").hidden = !starting && state.State !== "calibrating";
  if (Calibrated) screen.slot("progress").setAttribute("value", String(Calibrated));
  else screen.slot("progress").removeAttribute("value");
  screen.fill({ step: starting ? "Step 1 of 2: the first minute" : `Step 2 of 2: learning${Calibrated ? `, about ${Math.round(Calibrated * 20) * 5} % done` : ""}` });
  if (Level) screen.slot("knob").style.rotate = `${((Level - 1) / 9) * 180}deg`;
}

/** @param {Part} screen */
function showOffer(screen) {
  const offer = offers.waiting();
  screen.slot("present").hidden = offer !== null;
  screen.list("offer", offer ? [offerCard(offer)] : []);
}

/** @param {api.Offer} offer */
function offerCard(offer) {
  const kind = kinds[offer.InterventionType];
  const card = new Part("offer", { title: kind.title, reason: offer.InterventionReason, caution: kind.caution, accept: kind.accept });
  card.fill({ decline: kind.equipment ? "Dismiss" : "Not now" });
  card.slot("symbol").setAttribute("d", kind.symbol);
  // The equipment has acted already, so to dismiss its card declines nothing.
  card.onClick("decline", () => offers.answer(kind.equipment ? "ack" : "decline"));
  const judged = (/** @type {string} */ verdict) => {
    if (verdict !== "wrong") return;
    if (offers.waiting() === offer) offers.answer(kind.equipment ? "ack" : "decline");
    toast("Thank you. It is marked as wrong.");
  };
  card.list("verdict", [verdictButtons(offer.Id, null, judged)]);
  card.onClick("accept", async () => {
    if (kind.equipment) await conclude(offer);
    else begin(offer);
    offers.answer("ack");
  });
  return card;
}
