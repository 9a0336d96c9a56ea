// Reaches a wearer who is not looking: by tone, vibration and speech, each only if they have chosen it.

import { Part, byId } from "./view.js";

/** @typedef {"tone" | "vibration" | "speech" | "guide"} Choice */

/** @type {Record<Choice, boolean>} */
const possible = { tone: "AudioContext" in window, vibration: "vibrate" in navigator, speech: "speechSynthesis" in window, guide: "AudioContext" in window };

/** @param {Choice} choice */
const chosen = (choice) => possible[choice] && localStorage.getItem(`transsafe.${choice}`) === "true";

/** Help rises and a warning falls, so that they can be told apart without a look. Pitches are in Hz, and vibrations in ms. */
const patterns = {
  offer: { pitches: [523, 659, 784], vibration: [300, 150, 300] },
  warning: { pitches: [659, 440, 659, 440], vibration: [700, 200, 700, 200, 700] },
};

/** @type {AudioContext | undefined} */
let audio;

/**
 * Plays one tone, which fades in and out so as not to startle.
 * @param {number} from its pitch
 * @param {number} to the pitch that it glides to
 * @param {number} seconds
 * @param {number} [delay] in seconds
 */
function play(from, to, seconds, delay = 0) {
  // A context that the browser holds back would play all its tones at the next touch.
  if (navigator.userActivation?.hasBeenActive === false) return undefined;
  audio ??= new AudioContext();
  audio.resume();
  const [start, tone, volume] = [audio.currentTime + delay, new OscillatorNode(audio), new GainNode(audio, { gain: 0 })];
  tone.frequency.setValueAtTime(from, start).linearRampToValueAtTime(to, start + seconds);
  volume.gain.setValueAtTime(0, start).linearRampToValueAtTime(0.4, start + seconds / 5).linearRampToValueAtTime(0, start + seconds);
  tone.connect(volume).connect(audio.destination);
  tone.start(start);
  tone.stop(start + seconds);
  return tone;
}

/** Only a voice on the phone is used, since any other sends the text to its maker. */
const localVoice = () => (possible.speech ? speechSynthesis.getVoices().find((voice) => voice.localService && voice.lang.startsWith("en")) : undefined);

/** @param {string} text */
function say(text) {
  const voice = localVoice();
  if (voice) speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice, lang: voice.lang }));
}

/**
 * @param {keyof typeof patterns} kind
 * @param {string} text
 * @param {(choice: Choice) => boolean} [wanted]
 */
export function announce(kind, text, wanted = chosen) {
  const { pitches, vibration } = patterns[kind];
  if (navigator.userActivation?.hasBeenActive === false) return;
  if (wanted("tone")) pitches.forEach((pitch, i) => play(pitch, pitch, 0.3, i * 0.25));
  if (wanted("vibration")) navigator.vibrate(vibration);
  if (wanted("speech")) setTimeout(say, wanted("tone") ? 250 * pitches.length : 0, text);
}

/**
 * Guides one part of a breath, if the wearer has chosen that: a tone rises for as long as they breathe in, and falls for as long as they breathe out.
 * @param {"in" | "out"} phase
 * @param {number} seconds
 * @param {AbortSignal} signal of the exercise
 */
export function guideBreath(phase, seconds, signal) {
  if (!chosen("guide")) return;
  if (possible.speech) speechSynthesis.cancel();
  say(`Breathe ${phase}`);
  const tone = phase === "in" ? play(220, 330, seconds) : play(330, 220, seconds);
  signal.addEventListener("abort", () => tone?.stop());
}

export function endGuide() {
  if (chosen("guide")) announce("offer", "Well done. That was the last breath.", (choice) => choice !== "vibration");
}

/** The switches. Each gives a sample as it goes on. */
export function signalsCard() {
  const card = new Part("signals");
  for (const choice of /** @type {Choice[]} */ (Object.keys(possible))) {
    const input = /** @type {HTMLInputElement} */ (card.slot(choice));
    Object.assign(input, { checked: chosen(choice), disabled: !possible[choice] });
    input.addEventListener("change", () => {
      localStorage.setItem(`transsafe.${choice}`, String(input.checked));
      if (input.checked) announce("offer", "This is how help will sound.", (which) => which === choice);
      card.slot("voiceless").hidden = !(chosen("speech") || chosen("guide")) || Boolean(localVoice());
    });
  }
  return card;
}

/** A browser keeps a page silent until it is touched, so the wearer is asked for that touch. */
export function askForTouch() {
  localVoice(); // The first call starts loading the voices.
  byId("muted").hidden = navigator.userActivation?.hasBeenActive !== false || !(chosen("tone") || chosen("vibration") || chosen("speech"));
  addEventListener("click", () => (byId("muted").hidden = true), { once: true });
}
