// Choosing fewer or more alerts, and pausing them.

import * as api from "./api.js";
import * as offers from "./offers.js";
import { Part, clockTime, messageOf, toast } from "./view.js";

/** What each Amount means. @type {Record<string, string>} */
const meanings = {
  fewer: "Down to half as many as usual. Assistance stays as it is.",
  usual: "As often as the rules of your workplace say.",
  more: "Up to twice as many as usual. Assistance stays as it is.",
};

/** @param {number} PauseMinutes 0 ends the pause */
async function pause(PauseMinutes) {
  offers.setPause((await api.setAlerts({ PauseMinutes })).PausedUntil);
  if (!PauseMinutes) toast("Alerts are on again.");
}

/**
 * Fills a screen's slot "paused" for as long as a pause lasts, since silence must not be taken for safety.
 * @param {Part} screen
 * @param {AbortSignal} signal
 */
export function showPause(screen, signal) {
  const show = () => {
    const until = offers.pausedUntil();
    const notices = until ? [new Part("paused", { until: `Alerts are paused until ${clockTime(until).replace(" ", "\u00a0")}` })] : [];
    notices[0]?.onClick("resume", () => pause(0));
    screen.list("paused", notices);
  };
  offers.events.addEventListener("change", show, { signal });
  show();
}

/**
 * @param {api.Alerts} alerts
 * @param {AbortSignal} signal
 */
export function alertsCard({ Amount, PausedUntil }, signal) {
  const card = new Part("alerts");
  offers.setPause(PausedUntil);
  showPause(card, signal);
  for (const minutes of [30, 120, 480]) card.onClick(`pause-${minutes}`, () => pause(minutes));

  /** @param {string} chosen */
  const show = (chosen) => {
    for (const amount of Object.keys(meanings)) card.slot(amount).setAttribute("aria-pressed", String(amount === chosen));
    card.fill({ meaning: meanings[chosen] });
  };
  // Changes go one after the other, so that the last touch wins.
  let saving = Promise.resolve();
  for (const amount of Object.keys(meanings)) {
    card.slot(amount).addEventListener("click", () => {
      saving = saving.then(() => api.setAlerts({ Amount: amount })).then((saved) => show(saved.Amount), (error) => toast(messageOf(error)));
    });
  }
  show(Amount);
  return card;
}
