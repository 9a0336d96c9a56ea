// Choosing and rating the kinds of intervention, below the card for alerts.

import { alertsCard } from "./alerts.js";
import * as api from "./api.js";
import { keepAwake, wantsAwake } from "./awake.js";
import { kinds } from "./kinds.js";
import { pushCard } from "./push.js";
import { signalsCard } from "./signals.js";
import { Part, attempt, messageOf, toast } from "./view.js";

/** @param {AbortSignal} signal */
export async function helpScreen(signal) {
  const [preferences, alerts, account] = await Promise.all([api.preferences(), api.alerts(), api.account()]);
  const screen = new Part("help");
  screen.list("alerts", [alertsCard(alerts, signal)]);
  screen.list("signals", [signalsCard(), ...(account.PushKey ? [pushCard(account)] : [])]);
  screen.list("phone", preferences.filter((p) => !kinds[p.InterventionType].equipment).map(kindCard));
  screen.list("site", preferences.filter((p) => kinds[p.InterventionType].equipment).map(kindCard));
  const awake = /** @type {HTMLInputElement} */ (screen.slot("awake"));
  awake.checked = wantsAwake();
  awake.disabled = !("wakeLock" in navigator);
  awake.addEventListener("change", () => keepAwake(awake.checked));
  return screen;
}

/** @param {api.Preference} preference */
function kindCard({ InterventionType, InterventionRating, InterventionSelected }) {
  const { name, about, symbol, equipment } = kinds[InterventionType];
  const card = new Part("kind", { name, about });
  card.slot("symbol").setAttribute("d", symbol);
  card.slot("rating").append(stars(name, InterventionRating, (rating) => api.setPreference({ InterventionType, InterventionRating: rating })));
  Object.assign(card.slot("try"), { href: `#exercise/${InterventionType}`, hidden: Boolean(equipment) });
  card.slot("try").setAttribute("aria-label", `Try it: ${name}`);

  const selected = /** @type {HTMLInputElement} */ (card.slot("selected"));
  selected.setAttribute("aria-label", name);
  selected.checked = InterventionSelected;
  // Changes go one after the other, and a switch that could not be saved goes back.
  let saved = InterventionSelected;
  let saving = Promise.resolve();
  selected.addEventListener("change", () => {
    const wanted = selected.checked;
    saving = saving.then(async () => {
      try {
        await api.setPreference({ InterventionType, InterventionSelected: wanted });
        saved = wanted;
        toast(`${name} is ${wanted ? "on" : "off"}.${wanted && equipment ? " It reaches the site’s equipment." : ""}`);
      } catch (error) {
        selected.checked = saved;
        toast(messageOf(error));
      }
    });
  });
  return card;
}

/**
 * @param {string} name what is rated
 * @param {number} rating 0 for none yet
 * @param {(rating: number) => Promise<unknown>} save
 */
export function stars(name, rating, save) {
  const group = Object.assign(document.createElement("div"), { className: "stars" });
  /** @param {number} chosen */
  const show = (chosen) => [...group.children].forEach((star, i) => star.setAttribute("aria-pressed", String(i + 1 === chosen)));
  for (let value = 1; value <= 5; value++) {
    const star = /** @type {HTMLElement} */ (new Part("star").nodes.firstElementChild);
    star.setAttribute("aria-label", `${name}: ${value} of 5`);
    star.addEventListener("click", () => attempt(group, () => save(value).then(() => show(value))));
    group.append(star);
  }
  show(rating);
  return group;
}
