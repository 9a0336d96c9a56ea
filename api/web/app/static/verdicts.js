// Lets the wearer say that an offer was right or wrong.

import * as api from "./api.js";
import { Part, attempt } from "./view.js";

/**
 * A second touch withdraws the answer.
 * @param {string} id the offer's
 * @param {string | null} verdict so far
 * @param {(verdict: string) => void} [saved]
 */
export function verdictButtons(id, verdict, saved) {
  const part = new Part("verdict");
  const show = () => ["right", "wrong"].forEach((name) => part.slot(name).setAttribute("aria-pressed", String(name === verdict)));
  /** @param {string} chosen */
  const save = async (chosen) => {
    await api.setVerdict(id, chosen);
    verdict = chosen;
    show();
    saved?.(chosen);
  };
  for (const name of ["right", "wrong"]) {
    part.slot(name).addEventListener("click", () => attempt(part.slot("group"), () => save(name === verdict ? "none" : name)));
  }
  show();
  return part;
}
