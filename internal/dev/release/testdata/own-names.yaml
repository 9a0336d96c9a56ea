# Valid in release 1. It takes names that a later release may want for its own types and features.
name: own-names
types:
  ecg: {unit: mV, min: -5, max: 5}
  ppg: {unit: au}
  eyelid: {unit: "%", min: 0, max: 100}
params:
  heart: {value: 0.12, min: 0, max: 0.3}
derive:
  irregular: (ecg_max - ecg_min) ?? 0
  irregularity: (ppg_slope / 100) ?? 0
  quality: (ppg / 500) ?? 1
  stuck: (eyelid ?? 0) > 36
  steps: (movement ?? 0) * 100
  pulse: (60000 / rr) ?? hr
  minutes: hour * 60
hold:
  - {state: active, when: stuck and steps > 3, linger: 30s}
level:
  terms:
    heart: params.heart * (pulse - baseline.pulse)
    lead: ecg - baseline.ecg + irregular
    light: 0.3 * (quality - recent.quality) + irregularity / 10
    eyes: (20 - eyelid) / 40
states:
  overload: {enter: level >= 6.5 and has(minutes), for: 20s, leave: level < 5.8}
  underload: {enter: level <= 3.8, for: 1m}
interventions:
  - {when: state == "overload", offer: [Breathing, Feedback], cooldown: 10m}
  - {when: state == "underload", offer: Quiz}
