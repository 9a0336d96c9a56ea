// Shows the strap: its card under Wearable, and a banner on every screen while it gives no pulse.

import * as api from "./api.js";
import { allowMotion, hasMotion, wantsMotion } from "./motion.js";
import * as outbox from "./outbox.js";
import * as strap from "./strap.js";
import { Part, attempt, byId, clockTime, go, toast } from "./view.js";

/** What keeps each Link from measuring. @type {Record<string, string>} */
const troubles = {
  parted: "Your strap is not connected.",
  lost: "Your strap is out of reach. Trying again…",
  off_skin: "Your strap has no skin contact.",
};
const lowBattery = 15;
/** Readings that have waited for less are simply on their way. */
const delay = 15_000;

/** Why the service has stopped taking the strap's readings, until the wearer has seen it. */
let refusal = "";

export async function connectStrap() {
  if (await strap.pair()) go("now");
}

/** Says in a few words how the strap is doing, or nothing if there is none. */
export function strapLine() {
  const { link, pulse, battery } = strap.status;
  if (link === "none") return "";
  if (link === "off") return "Your strap is disconnected.";
  const charge = battery === null ? "" : ` · Battery ${battery} %${battery <= lowBattery ? ", low" : ""}`;
  return troubles[link] ?? (pulse ? `Pulse ${pulse}${charge}` : "Connecting…");
}

/** Says why the strap is not monitoring the wearer, or nothing. */
export const strapTrouble = () => troubles[strap.status.link] ?? (strap.status.link === "none" ? refusal : "");

function showBanner() {
  // A wearer's own readings are not simulated, even in the demo.
  byId("simulated").textContent = strap.status.link === "none" ? "Simulated data" : "Demo";
  const text = strapTrouble() && `${strapTrouble()} You are not being monitored.`;
  if (byId("strap-trouble").textContent !== text) byId("strap-trouble").textContent = text;
  byId("strap-trouble").hidden = !text;
}

strap.events.addEventListener("change", showBanner);
strap.events.addEventListener("stopped", (event) => {
  refusal = /** @type {CustomEvent} */ (event).detail;
  strap.events.dispatchEvent(new Event("change"));
});
api.events.addEventListener("session", () => {
  refusal = "";
  showBanner();
});

/**
 * @param {api.Wearable | undefined} held the strap as the service knows it, which may be on another phone
 * @param {AbortSignal} signal
 */
export function strapCard(held, signal) {
  const card = new Part("strap", { obstacle: strap.obstacle() });
  const show = () => {
    const { link } = strap.status;
    const idle = ["none", "off", "parted"].includes(link);
    card.fill({ name: strap.pairing()?.name ?? "Heart-rate strap", status: strapLine(), connect: link === "none" ? "Connect a heart-rate strap" : "Connect again" });
    card.slot("status").classList.toggle("good", link === "measuring");
    card.slot("about").hidden = link !== "none" || Boolean(strap.obstacle());
    card.slot("connect").hidden = !idle || Boolean(strap.obstacle());
    card.slot("disconnect").hidden = idle;
    card.slot("sensor").hidden = link === "none" || !hasMotion();
  };
  const showWaiting = async () => {
    const since = strap.pairing() && (await outbox.oldest());
    card.fill({ waiting: since && api.now() - since > delay ? `Readings since ${clockTime(since)} wait on this phone until they can be sent.` : "" });
  };
  refusal = "";
  showBanner();
  strap.events.addEventListener("change", show, { signal });
  outbox.events.addEventListener("change", showWaiting, { signal });
  show();
  showWaiting();

  card.onClick("connect", connectStrap);
  card.onClick("disconnect", strap.disconnect);
  card.slot("release").hidden = !held;
  card.onClick("release", async () => {
    await api.releaseWearable(/** @type {api.Wearable} */ (held).DeviceIdentifier);
    await strap.forget();
    toast("The strap is removed. Your data stays yours.");
    go("wearable");
  });
  const motion = /** @type {HTMLInputElement} */ (card.slot("motion"));
  motion.checked = wantsMotion();
  motion.addEventListener("change", () => attempt(motion, () => allowMotion(motion.checked).finally(() => (motion.checked = wantsMotion()))));
  return card;
}
