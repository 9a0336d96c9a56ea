name: default
window: 60s
step: 10s

params:
  heart: {value: 0.07, min: 0.02, max: 0.2}
  sweat: {value: 2, min: 0, max: 6}
  high: {value: 6.5, min: 6, max: 8}

hold:
  - {state: active, when: motion > 0.04, linger: 2m}

level:
  start: 5
  terms:
    heart:
      value: params.heart * (hr - baseline.hr)
      high: Your pulse is above your usual.
      low: Your pulse is below your usual.
    sweat:
      value: params.sweat * log((eda + 0.05) / (baseline.eda + 0.05))
      high: Your skin is sweating more than usual.
      low: Your skin is sweating less than usual.

states:
  overload: {enter: level >= params.high, for: 10s, leave: level < params.high - 0.5}
  underload: {enter: level <= 3.5, for: 2m, leave: level > 4}

notes:
  - {when: co2 > 1000, say: The air is stale.}
  - {when: air_temp > 26, say: It is hot here.}

interventions:
  - {when: state == "overload" and lasted >= 300, offer: Assistance, cooldown: 30m}
  - {when: state == "overload", offer: [Breathing, Feedback], cooldown: 20m}
  - {when: state == "underload" and light < 500, offer: Light, cooldown: 30m}
  - {when: state == "underload", offer: [Moving, Quiz, Light], cooldown: 20m}

tests:
  - name: a racing pulse is overload
    steps:
      - {for: 10m, given: {hr: 70, eda: 1}, state: normal, intervention: none}
      - {for: 3m, given: {hr: 100, eda: 2}, state: overload, intervention: Breathing}
