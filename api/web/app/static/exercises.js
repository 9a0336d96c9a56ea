// Carries out an intervention, reports it as taken, and asks for a rating.

import * as api from "./api.js";
import { keepAwakeUntil } from "./awake.js";
import { stars } from "./help.js";
import { describeLevel, kinds, levelText } from "./kinds.js";
import { endGuide, guideBreath } from "./signals.js";
import { Part, go, toast } from "./view.js";

/** @typedef {(finish: () => void, signal: AbortSignal) => Part | Promise<Part>} Exercise */

/** By InterventionType. @type {Record<number, Exercise>} */
const exercises = { 2: feedback, 3: quiz, 4: breathing, 5: moving };

/** The offer that the next exercise answers. One without an offer is a trial, and is not reported. @type {api.Offer | null} */
let accepted = null;

/** @param {api.Offer} offer */
export function begin(offer) {
  accepted = offer;
  location.hash = `exercise/${offer.InterventionType}`;
}

/** @param {api.Offer} offer */
export async function conclude(offer) {
  await api.reportTaken(offer);
  go(`rate/${offer.InterventionType}`);
}

/** @type {import("./view.js").Screen} */
export async function exerciseScreen(signal, argument) {
  const type = Number(argument);
  if (!exercises[type]) throw new Error("There is no such exercise.");
  const offer = accepted;
  accepted = null;
  keepAwakeUntil(signal);
  const screen = new Part("exercise", { title: kinds[type].title, caution: kinds[type].caution });
  screen.onClick("finish", async () => {
    if (!offer) return go("help");
    // Whatever fails, nobody is kept on this screen.
    await conclude(offer).catch(() => {
      toast("Well done. It could not be recorded just now.");
      go("now");
    });
  });
  screen.list("content", [await exercises[type](() => screen.slot("finish").click(), signal)]);
  return screen;
}

/** @type {import("./view.js").Screen} */
export function rateScreen(signal, argument) {
  const screen = new Part("rate");
  const InterventionType = Number(argument);
  screen.slot("rating").append(
    stars("Rating", 0, async (InterventionRating) => {
      await api.setPreference({ InterventionType, InterventionRating });
      toast("Thank you.");
      go("now");
    }),
  );
  // A driver may have no hand free, and the level should come back by itself.
  const timer = setTimeout(() => go("now"), 60_000);
  signal.addEventListener("abort", () => clearTimeout(timer));
  return screen;
}

/** Six breaths a minute, with the longer part going out. @type {Exercise} */
function breathing(finish, signal) {
  const [inSeconds, breathSeconds, breaths] = [4, 10, 6];
  const part = new Part("breathing");
  const start = performance.now();
  const tick = () => {
    const seconds = Math.floor((performance.now() - start) / 1000);
    if (seconds >= breaths * breathSeconds) {
      clearInterval(timer);
      endGuide();
      return finish();
    }
    const into = seconds % breathSeconds;
    const phase = into < inSeconds ? "in" : "out";
    if (part.slot("breath").dataset.phase !== phase) guideBreath(phase, (phase === "in" ? inSeconds : breathSeconds) - into, signal);
    part.slot("breath").dataset.phase = phase;
    part.fill({
      phase: `Breathe ${phase}`,
      count: String(phase === "in" ? into + 1 : into - inSeconds + 1),
      progress: `Breath ${Math.floor(seconds / breathSeconds) + 1} of ${breaths}`,
    });
  };
  const timer = setInterval(tick, 100);
  signal.addEventListener("abort", () => clearInterval(timer));
  return part;
}

/** @param {number} count */
const random = (count) => Math.floor(Math.random() * count);

/** @type {Exercise} */
function quiz(finish) {
  const questions = 5;
  const part = new Part("question");
  let right = 0;
  /** @param {number} number */
  const ask = (number) => {
    const [a, b, plus] = [21 + random(40), 6 + random(14), random(2) === 0];
    const [question, result] = plus ? [`${a} + ${b}`, a + b] : [`${a} − ${b}`, a - b];
    const lowest = result - 2 * random(Math.min(3, result / 2));
    const answers = [lowest, lowest + 2, lowest + 4].map((answer) => {
      const button = Object.assign(document.createElement("button"), { textContent: String(answer) });
      button.addEventListener("click", () => {
        right += Number(answer === result);
        part.fill({ verdict: answer === result ? "Right." : `${question} is ${result}.` });
        if (number < questions) {
          ask(number + 1);
        } else {
          part.slot("answers").replaceChildren();
          toast(`${right} of ${questions} right.`);
          finish();
        }
      });
      return button;
    });
    part.fill({ progress: `Question ${number} of ${questions}`, question });
    part.slot("answers").replaceChildren(...answers);
    part.slot("question").focus();
  };
  ask(1);
  return part;
}

/** @type {Exercise} */
function moving(finish) {
  return steps(finish, [
    ["Roll your shoulders", "Five slow circles backwards, as wide as is comfortable."],
    ["Reach up", "Stretch both arms high, and hold for three breaths."],
    ["Wake your legs", "Lift your heels ten times. If you can, stand up and walk a few steps."],
  ]);
}

/** @type {Record<string, string>} */
const advice = {
  overload: "Do one thing at a time, and let the rest wait. If it does not pass, take a break or ask for relief.",
  underload: "Let in fresh air and light. If you feel sleepy, stop and rest: nothing else works for long.",
};

/** @type {Exercise} */
async function feedback(finish) {
  const present = await api.state();
  const { State, Level, Reason } = present;
  const { name } = describeLevel(present);
  return steps(finish, [
    [Level ? `${name}: ${levelText(Level)} of 10` : name, Level ? `${Reason} Your usual is about 5.` : Reason],
    ["What may help", advice[State] ?? "Short breaks, water and fresh air help you stay near your usual."],
  ]);
}

/**
 * @param {() => void} finish
 * @param {[string, string][]} list each step's name, and how it goes
 */
function steps(finish, list) {
  const part = new Part("step");
  let done = 0;
  const show = () => {
    const [name, how] = list[done++];
    part.fill({ progress: `Step ${done} of ${list.length}`, name, how, next: done < list.length ? "Next" : "Done" });
  };
  part.onClick("next", () => (done < list.length ? show() : finish()));
  show();
  return part;
}
