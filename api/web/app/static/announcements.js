// Decides what is worth a signal: each new offer, and each time that monitoring stops.

import * as api from "./api.js";
import { kinds } from "./kinds.js";
import * as offers from "./offers.js";
import { announce } from "./signals.js";
import * as strap from "./strap.js";
import { strapTrouble } from "./strapcard.js";
import { byId } from "./view.js";

/** A trouble that passes sooner, such as a short tunnel, is only shown. */
const patience = { strap: 30_000, connection: 120_000 };

let announced = "";

offers.events.addEventListener("change", () => {
  const offer = offers.waiting();
  if (!offer || offer.Id === announced) return;
  announced = offer.Id;
  const { title, caution } = kinds[offer.InterventionType];
  announce("offer", `${title}. ${offer.InterventionReason} ${caution}`);
});

/**
 * Returns a function that takes the present trouble, or nothing. It warns once of a trouble that lasts. The service
 * cannot do that for a phone which it does not reach.
 * @param {number} milliseconds
 */
function watch(milliseconds) {
  let [timer, latest] = [0, ""];
  return (/** @type {string} */ trouble) => {
    if (!trouble) clearTimeout(timer);
    else if (!latest) timer = setTimeout(() => api.loggedIn() && announce("warning", latest), milliseconds);
    latest = trouble;
  };
}

const watchStrap = watch(patience.strap);
strap.events.addEventListener("change", () => watchStrap(strapTrouble() && `Monitoring has stopped. ${strapTrouble()}`));

let cause = "";

/** Shows and sounds the service's notice, unless the phone knows better what is wrong with its strap. */
function tellStop() {
  const notice = offers.stopped();
  const shown = Boolean(notice) && !strapTrouble() && strap.status.link !== "off";
  byId("stopped").hidden = !shown;
  if (notice && shown && notice.Cause !== cause) announce("warning", notice.Message);
  cause = notice?.Cause ?? "";
}

offers.events.addEventListener("monitoring", tellStop);
strap.events.addEventListener("change", tellStop);

const watchConnection = watch(patience.connection);
offers.events.addEventListener("heard", () => watchConnection(""));
offers.events.addEventListener("unheard", () => watchConnection("The service cannot be reached, so you will not be warned."));
api.events.addEventListener("expired", () => announce("warning", "You are logged out, so you will not be warned."));
