// Claiming a wearable, and giving it back.

import * as api from "./api.js";
import { pairing } from "./strap.js";
import { strapCard } from "./strapcard.js";
import { Part, dateAndTime, go, toast } from "./view.js";

/** @param {api.Wearable} wearable */
const isStrap = ({ DeviceIdentifier }) => /^paired-[0-9a-f]{20}$/.test(DeviceIdentifier);

/** @param {AbortSignal} signal */
export async function wearableScreen(signal) {
  let all, account;
  try {
    [all, account] = await Promise.all([api.heldWearables(), api.account()]);
  } catch (error) {
    if (!pairing()) throw error;
    // The strap needs no connection to the service, and its readings wait for one.
    const alone = new Part("wearable");
    alone.form.hidden = true;
    alone.list("strap", [strapCard(undefined, signal)]);
    return alone;
  }
  const held = all.filter((wearable) => !isStrap(wearable));
  const screen = new Part("wearable", {
    lead: held.length ? "Give it back before someone else wears it." : all.length ? "" : "You have none yet.",
    heading: held.length ? "Claim another" : "Claim a wearable from work",
  });
  if (account.PhoneGateways || all.some(isStrap)) screen.list("strap", [strapCard(all.find(isStrap), signal)]);
  screen.list("held", held.map(heldCard));
  screen.slot("code").hidden = !account.RequireClaimCode;
  screen.slot("submit").classList.toggle("primary", all.length === 0 && !account.PhoneGateways);
  screen.onSubmit(async ({ identifier, code }) => {
    await api.claimWearable({ DeviceIdentifier: identifier.trim(), ClaimCode: code });
    toast(`${identifier.trim()} is yours.`);
    go("now");
  });
  api.allWearables().then(
    (known) => screen.slot("free").replaceChildren(...known.filter((w) => !w.Used).map((w) => new Option(w.DeviceIdentifier))),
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
