# Valid in release 1. It uses every operator and function, and settings other than the default ones.
name: expressions
window: 30s
step: 5s
allowance: 2s
min_coverage: 0.3
params: {gain: 0.11, high: 6.4}
baseline: {calibration: 2m, memory: 2h, recent: 3m, learn: 'state in ["normal", "underload"] && lasted > 10'}
derive:
  loose: hr - baseline.hr ?? 0          # ?? binds tighter than the minus
  shaped: -2 ** 2 + floor(hr) % 7 + ceil(abs(hr_slope)) - round(sqrt(hr))
  logs: (log10(eda + 1) + log(skin_temp) + exp(-scr_rate)) ?? log(rmssd + 1)
  calm: not (hr > baseline.hr) or !has(hr) || hr != hr
  bad: 1 / (hr - hr)
hold:
  - {state: not_worn, when: worn == 0, linger: 20s}
  - {state: active, when: motion >= 0.01 and rhythm > 0.2, for: 10s, linger: 1m}
level:
  start: 4.9
  terms:
    heart: {value: "clamp(params.gain * (hr - baseline.hr), -3, 4)", down: 0.9}
    mixed: "calm ? min(0, tanh(loose / 20)) : max(0, shaped / 50)"
    skin: (logs - recent.logs) / (1 + spread.logs)
    never: bad
    air: "(co2 - 800) / 2000 + (noise > 60 ? 0.1 : 0)"
states:
  overload: {enter: level >= params.high, for: 15s, leave: level < params.high - 0.5 and lasted >= 30}
  underload: {enter: level < 3.9, for: 30s, leave: level > 4.2}
interventions:
  - {when: state == "overload" and lasted >= 60, offer: [Feedback, Breathing], cooldown: 3m, expires: 1m}
  - {when: state != "normal" and level <= 4, offer: [Light, Moving]}
