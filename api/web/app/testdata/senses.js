// Notes in window.sensed what the app plays, vibrates and says. Tones still go through Chromium's own audio.
(() => {
  /** @type {string[]} */
  const sensed = [];
  const { start } = OscillatorNode.prototype;
  OscillatorNode.prototype.start = function (when) {
    sensed.push("tone");
    start.call(this, when);
  };
  Object.assign(navigator, { vibrate: () => sensed.push("vibration") });
  const voices = [
    { name: "remote", lang: "en-GB", localService: false },
    { name: "local", lang: "en-GB", localService: true },
  ];
  Object.assign(speechSynthesis, {
    getVoices: () => voices,
    speak: (/** @type {SpeechSynthesisUtterance} */ { voice, text }) => sensed.push(`${voice?.name}: ${text}`),
  });
  // Waits of half a minute or more pass a hundred times as fast once a test sets window.hurried.
  const wait = setTimeout;
  Object.assign(window, {
    sensed,
    setTimeout: (/** @type {() => void} */ task, delay = 0, /** @type {unknown[]} */ ...rest) => wait(task, "hurried" in window && delay >= 30_000 ? delay / 100 : delay, ...rest),
    SpeechSynthesisUtterance: class {
      /** @param {string} text */
      constructor(text) {
        this.text = text;
      }
    },
  });
})();
