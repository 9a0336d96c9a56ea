// Claiming a wearable, and giving it back.

import * as api from "./api.js";
import { Part, dateAndTime, go, toast } from "./view.js";

export async function wearableScreen() {
  const [held, account] = await Promise.all([api.heldWearables(), api.account()]);
  const screen = new Part("wearable", {
    lead: held.length ? "Give it back before someone else wears it." : "You have none yet. Put one on, and enter its name.",
    heading: held.length ? "Claim another" : "Claim a wearable",
  });
  screen.list("held", held.map(heldCard));
  screen.slot("code").hidden = !account.RequireClaimCode;
  screen.slot("submit").classList.toggle("primary", held.length === 0);
  screen.onSubmit(async ({ identifier, code }) => {
    await api.claimWearable({ DeviceIdentifier: identifier.trim(), ClaimCode: code });
    toast(`${identifier.trim()} is yours.`);
    go("now");
  });
  api.allWearables().then(
    (all) => screen.slot("free").replaceChildren(...all.filter((w) => !w.Used).map((w) => new Option(w.DeviceIdentifier))),
    () => {}, // The free ones are only suggestions.
  );
  return screen;
}

/** @param {api.Wearable} wearable */
function heldCard({ DeviceIdentifier, DeviceType, Sending, LastSeen }) {
  const silent = LastSeen ? `Last heard ${dateAndTime(LastSeen)}` : "Not heard from yet";
  const card = new Part("held", { name: DeviceIdentifier, type: DeviceType ?? "", status: Sending ? "Sending" : silent });
  card.slot("status").classList.toggle("good", Sending);
  card.onClick("release", async () => {
    await api.releaseWearable(DeviceIdentifier);
    toast(`${DeviceIdentifier} is given back. Your data stays yours.`);
    go("wearable");
  });
  return card;
}
