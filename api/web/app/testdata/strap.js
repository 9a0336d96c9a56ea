// Stands in for Web Bluetooth with one strap, which a test drives through window.strap. Chromium's own emulation
// cannot send notifications.
(() => {
  const realNow = Date.now;
  let connected = false;
  let subscribed = false;

  /** @param {number[]} bytes */
  const view = (bytes) => new DataView(Uint8Array.from(bytes).buffer);
  /** @param {boolean} condition */
  const need = async (condition) => {
    if (!condition) throw new DOMException("The strap does not answer.", "NetworkError");
  };

  const measurement = Object.assign(new EventTarget(), {
    value: view([]),
    startNotifications: () => need(connected).then(() => (subscribed = true)),
  });
  /** @type {Record<string, Record<string, object>>} */
  const services = {
    heart_rate: { heart_rate_measurement: measurement },
    battery_service: { battery_level: { readValue: () => need(connected).then(() => view([81])) } },
  };
  /** A page reaches only the services that it has asked for. @type {string[]} */
  let allowed = JSON.parse(sessionStorage.getItem("allowed") ?? "[]");

  const gatt = {
    connect: () => need(strap.inReach).then(() => (connected = true)),
    disconnect() {
      const was = connected;
      connected = subscribed = false;
      if (was) device.dispatchEvent(new Event("gattserverdisconnected"));
    },
    /** @param {string} service */
    async getPrimaryService(service) {
      await need(connected && allowed.includes(service));
      return { getCharacteristic: async (/** @type {string} */ name) => services[service][name] };
    },
  };
  const device = Object.assign(new EventTarget(), { id: "emulated", name: "Strap <b>42</b>", gatt });

  const strap = {
    inReach: true,
    subscribed: () => subscribed,
    leave() {
      strap.inReach = false;
      gatt.disconnect();
    },
    /** @param {number[]} bytes */
    notify(bytes) {
      measurement.value = view(bytes);
      if (subscribed) measurement.dispatchEvent(new Event("characteristicvaluechanged"));
    },
    /**
     * Plays a heart of about 70 bpm that ends now, as a Polar H10 sends it, and returns the intervals.
     * @param {number} seconds
     */
    play(seconds) {
      const start = realNow() - seconds * 1000;
      /** @type {number[]} */
      const sent = [];
      let [at, beatEnd] = [start, start];
      Date.now = () => at;
      for (let tick = 1; tick <= seconds * 50; tick++) {
        at = start + tick * 20;
        dispatchEvent(new DeviceMotionEvent("devicemotion", { accelerationIncludingGravity: { x: (tick % 7) / 100, y: 0, z: 9.81 } }));
        if (tick % 50 !== 0) continue;
        const bytes = [0x10, 68 + ((tick / 50) % 5)];
        for (let beat; beatEnd + (beat = 860 + ((sent.length * 13) % 40)) / 1.024 <= at; beatEnd += beat / 1.024) {
          sent.push(beat);
          bytes.push(beat & 0xff, beat >> 8);
        }
        strap.notify(bytes);
      }
      Date.now = realNow;
      return sent;
    },
  };

  const bluetooth = {
    /** @param {{filters: {services: string[]}[], optionalServices: string[]}} options */
    async requestDevice({ filters, optionalServices }) {
      if (!navigator.userActivation.isActive) throw new DOMException("It needs a touch.", "SecurityError");
      if (!strap.inReach) throw new DOMException("The chooser was closed.", "NotFoundError");
      allowed = [...filters.flatMap((filter) => filter.services), ...optionalServices];
      sessionStorage.setItem("allowed", JSON.stringify(allowed));
      return device;
    },
    getDevices: sessionStorage.getItem("remembers") ? async () => [device] : undefined,
  };
  Object.defineProperty(navigator, "bluetooth", { value: bluetooth, configurable: true });
  Object.assign(window, { strap });
})();
