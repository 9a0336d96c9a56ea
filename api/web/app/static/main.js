// Starts the app, and shows the screen that the address names after its #.

import { accountScreen, deleteScreen, passwordScreen } from "./account.js";
import "./announcements.js";
import * as api from "./api.js";
import { keepAwake } from "./awake.js";
import { exerciseScreen, rateScreen } from "./exercises.js";
import { helpScreen } from "./help.js";
import { dayScreen, weekScreen } from "./history.js";
import { enrolScreen, loginScreen, resetScreen } from "./login.js";
import { nowScreen } from "./now.js";
import * as offers from "./offers.js";
import { renewPush } from "./push.js";
import { askForTouch } from "./signals.js";
import * as strap from "./strap.js";
import { Part, byId, go, messageOf, toast } from "./view.js";
import { wearableScreen } from "./wearable.js";
import { aboutScreen } from "./welcome.js";

/** @typedef {{show: import("./view.js").Screen, tab?: string}} Route One without a tab has the screen to itself. */

/** The first of each is the default. @type {Record<string, Route>} */
const outside = { login: { show: loginScreen }, enrol: { show: enrolScreen }, reset: { show: resetScreen } };
/** @type {Record<string, Route>} */
const inside = {
  now: { show: nowScreen, tab: "now" },
  day: { show: dayScreen, tab: "day" },
  week: { show: weekScreen, tab: "day" },
  help: { show: helpScreen, tab: "help" },
  wearable: { show: wearableScreen, tab: "wearable" },
  account: { show: accountScreen, tab: "account" },
  about: { show: aboutScreen, tab: "account" },
  password: { show: passwordScreen, tab: "account" },
  delete: { show: deleteScreen, tab: "account" },
  exercise: { show: exerciseScreen },
  rate: { show: rateScreen },
};

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const nav = /** @type {HTMLElement} */ (document.querySelector("nav"));
let visit = new AbortController();
let session = new AbortController();
let tab = "";

async function showScreen() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  const routes = api.loggedIn() ? inside : outside;
  const [name, argument = ""] = location.hash.slice(1).split("/");
  const route = Object.hasOwn(routes, name) ? routes[name] : Object.values(routes)[0];
  tab = route.tab ?? "";
  nav.hidden = !tab;
  for (const link of nav.querySelectorAll("a")) link.setAttribute("aria-current", link.hash === `#${tab}` ? "page" : "false");
  announceOffer();

  main.replaceChildren();
  let screen;
  try {
    screen = await route.show(signal, argument);
  } catch (error) {
    screen = new Part("failure", { message: messageOf(error) });
    screen.onClick("retry", showScreen);
  }
  if (signal.aborted) return;
  main.replaceChildren(screen.nodes);
  scrollTo(0, 0);
  const heading = /** @type {HTMLElement} */ (main.querySelector("h1"));
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
}

/** An offer never takes the screen from someone who is doing something else. */
function announceOffer() {
  byId("offered").hidden = !offers.waiting() || tab === "now";
}

function followOffers() {
  session.abort();
  session = new AbortController();
  if (api.loggedIn()) offers.follow(session.signal);
}

api.events.addEventListener("session", () => {
  followOffers();
  if (!api.loggedIn()) strap.forget();
  if (!api.loggedIn()) toast("You are logged out.");
  go(api.loggedIn() ? "now" : "login");
});
api.events.addEventListener("reached", () => (byId("offline").hidden = true));
api.events.addEventListener("unreachable", () => (byId("offline").hidden = !api.loggedIn()));
offers.events.addEventListener("change", announceOffer);
addEventListener("hashchange", showScreen);

if (api.loggedIn()) strap.resume();
else strap.forget();
followOffers();
showScreen();
keepAwake();
askForTouch();
renewPush();
// Browsers have service workers only with HTTPS or on loopback. Without one, the app needs a connection to open.
navigator.serviceWorker?.register("sw.js").catch(() => {});
