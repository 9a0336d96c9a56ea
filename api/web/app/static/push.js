// Web Push, for a closed app: the wearer's switch, and this browser's subscription. sw.js shows what arrives.

import * as api from "./api.js";
import * as offers from "./offers.js";
import { Part, attempt, toast } from "./view.js";

/** Holds the name of the wearer who switched it on, so that the next one to log in here has to choose anew. */
const key = "transsafe.push";

const possible = "PushManager" in window && "Notification" in window;
const registration = async () => (possible ? navigator.serviceWorker.getRegistration() : undefined);

/** @param {api.Account} account */
async function subscribe({ UserName, PushKey }) {
  if (!(await registration())) throw new Error("Notifications need HTTPS with a certificate that this phone trusts.");
  const { pushManager } = await navigator.serviceWorker.ready;
  const subscription = await pushManager.subscribe({ userVisibleOnly: true, applicationServerKey: PushKey }).catch(() => {
    throw new Error("This browser cannot reach its push service.");
  });
  await api.subscribePush(subscription.toJSON());
  localStorage.setItem(key, UserName);
}

/** Even if the service is not told, it learns from the push service that the subscription is gone. */
async function unsubscribe() {
  localStorage.removeItem(key);
  await (await (await registration())?.pushManager.getSubscription())?.unsubscribe();
}

/** @param {api.Account} account */
async function switchOn(account) {
  if ((await Notification.requestPermission()) !== "granted") throw new Error("Allow this app’s notifications in the browser’s settings, and try again.");
  await unsubscribe(); // One that is left over may be for another key.
  await subscribe(account).catch((error) => unsubscribe().then(() => Promise.reject(error)));
}

async function switchOff() {
  await Promise.all([unsubscribe(), api.unsubscribePush().catch(() => {})]);
}

/** Gives the subscription to the present login. A browser may also have replaced or withdrawn it since. */
export async function renewPush() {
  const wearer = localStorage.getItem(key);
  if (!wearer || !api.loggedIn()) return;
  try {
    const account = await api.account();
    if (account.UserName !== wearer) return await unsubscribe();
    if (!account.PushKey || Notification.permission !== "granted") throw new Error("It is no longer allowed.");
    await subscribe(account);
  } catch (error) {
    if (error instanceof api.Failure && error.status !== 400) return; // The next start tries again.
    await unsubscribe();
    toast("Alerts no longer reach you while the app is closed. See Help.");
  }
}

/** @param {api.Account} account one with a PushKey */
export function pushCard(account) {
  const card = new Part("push");
  const input = /** @type {HTMLInputElement} */ (card.slot("switch"));
  const show = () => (input.checked = localStorage.getItem(key) === account.UserName);
  input.disabled = !possible;
  card.slot("obstacle").hidden = possible;
  input.addEventListener("change", () => attempt(input, () => (input.checked ? switchOn(account) : switchOff()).finally(show)));
  show();
  return card;
}

/** @param {string} tag the Kind of the notifications that no longer hold */
async function withdraw(tag) {
  if (!localStorage.getItem(key)) return;
  for (const shown of (await (await registration())?.getNotifications({ tag })) ?? []) shown.close();
}

offers.events.addEventListener("change", () => offers.waiting() || withdraw("offer"));
offers.events.addEventListener("monitoring", () => offers.stopped() || withdraw("monitoring_stopped"));
api.events.addEventListener("session", () => api.loggedIn() && withdraw("logged_out").then(renewPush));
for (const name of ["left", "erased"]) api.events.addEventListener(name, () => localStorage.getItem(key) && unsubscribe());
