// What a newcomer is told before anything is measured.

import { obstacle } from "./strap.js";
import { connectStrap } from "./strapcard.js";
import { Part } from "./view.js";

/** @param {import("./api.js").Account} account */
export function welcomeCard({ PhoneGateways }) {
  const card = new Part("welcome");
  const possible = PhoneGateways && !obstacle();
  card.list("facts", [new Part("facts")]);
  card.fill({ obstacle: PhoneGateways ? obstacle() : "" });
  card.slot("connect").hidden = !possible;
  card.slot("claim").classList.toggle("primary", !possible);
  card.onClick("connect", connectStrap);
  return card;
}

export function aboutScreen() {
  const screen = new Part("about");
  screen.list("facts", [new Part("facts")]);
  return screen;
}
