# The default ruleset. It needs a pulse at least, and uses beats, skin conductance and acceleration where it has them.
name: default
window: 60s
step: 10s

params:
  heart: {value: 2.85, min: 2.5, max: 3.3}      # large enough for pulse alone to reach overload
  beats: {value: 4, min: 3, max: 5}
  sweat: {value: 2, min: 1.5, max: 2.5}         # sweat and tone are what holds through a long strain
  surge: {value: 1.8, min: 1, max: 2.6}
  tone: {value: 0.9, min: 0.6, max: 1.2}
  pulse_scale: {value: 17, min: 12, max: 22}    # bpm
  high: {value: 7.2, min: 6.9, max: 7.5}

baseline:   # A strain must not become the usual, however long it lasts. Deep calm may, after a quarter of an hour.
  learn: state == "normal" or state == "underload" and lasted > 900

derive:
  pulse: (60000 / rr) ?? hr                     # beats, where there are enough, lag less than a device's own pulse
  faster: (pulse - baseline.pulse) / (params.pulse_scale + 1.5 * spread.pulse)  # an unsteady pulse must rise further
  vagal: log(rmssd + 1) / 2 + log(hf + 1) / 4   # two measures of the vagus nerve's brake on the heart
  skin: log(eda + 0.05)                         # ratios count, on dry wrists and damp ones
  bursts: log(0.012 + eda_rise / (1 + 120 * (movement ?? 0)))                   # a moving wrist rubs its electrodes
  # Pedalling and walking have a rhythm. Gestures have none, and an engine's shows as vibration.
  exercise: rhythm > 0.2 and motion > max(0.005, 0.14 * vibration) or motion > 0.1

hold:
  - {state: not_worn, when: worn == 0, linger: 1m}          # until a whole window is from the body again
  - {state: active, when: exercise, linger: 30s}
  - {state: active, when: exercise, for: 4m, linger: 8m}    # after long exercise, pulse and sweat take minutes to fall

level:
  start: 5
  terms:                                        # each is bounded; calm counts less (down), as it is not yet drowsiness
    heart:                                      # strain speeds the heart; on a strap, beats takes over half the say
      value: "params.heart * tanh(faster / (has(vagal) and not has(skin) ? 2 : 1))"
      down: 0.75
      high: Your pulse is above your usual.
      low: Your pulse is below your usual.
    beats:                                      # beats grow more even under strain, and vary more towards sleep
      value: clamp(params.beats * (baseline.vagal - vagal), -3, 1.3)
      high: Your heartbeat is more even than usual.
      low: Your heart rhythm is that of deep rest.
    sweat:                                      # sweat glands fire in bursts for as long as the strain lasts
      value: params.sweat * tanh((bursts - baseline.bursts) / 1.5)
      down: 0.4
      high: Your skin responds more than usual.
      low: Your skin responds less than usual.
    surge:                                      # conductance climbs as strain begins, and falls as it ends
      value: params.surge * tanh((skin - recent.skin) / 0.5)
      down: 0.6
      high: You are starting to sweat.
      low: Your skin is calming down.
    tone:                                       # skin that is far above its usual, unless it is drying off
      value: params.tone * clamp(2 * (skin - baseline.skin - 0.2), 0, 1) * clamp(1.4 + 20 * eda_slope / (eda + 0.05), 0, 1)
      high: You are sweating more than usual.

states:
  overload:                                     # the longer a strain has lasted, the deeper a lull must be to end it
    enter: level >= params.high
    leave: level < params.high - 0.4 - 0.7 * tanh(lasted / 300)
  underload:                                    # the heart must speak for it: skin also dries off after a strain
    enter: level <= 3.9 and (pulse < baseline.pulse - 8 or vagal > baseline.vagal + 0.3)
    for: 2m
    leave: level > 4.3

notes:                                          # the limits of the German workplace rules ASR A3.4 to A3.7
  - {when: co2 > 1000, say: The air is stale; let fresh air in.}
  - {when: air_temp > 26, say: The heat adds to the load.}
  - {when: noise > 70, say: The noise is high.}
  - {when: light < 500 and state == "underload", say: The light is dim.}

interventions:
  - when: state == "overload" and lasted >= 300 # a strain that does not pass calls for the vehicle's help
    offer: Assistance
    reason: You have been under strain for some minutes, so assistance is being raised.
    cooldown: 30m
  - when: state == "overload" and lasted >= 30  # not for a short start; the reason is the window's own
    offer: [Breathing, Feedback]
    cooldown: 20m
  - when: state == "underload" and light < 500  # bright light raises alertness
    offer: Light
    reason: Your alertness seems to be dropping.
    cooldown: 30m
  - when: state == "underload"                  # Light is listed so that nothing else follows on its heels
    offer: [Moving, Quiz, Light]
    reason: Your alertness seems to be dropping.
    cooldown: 20m

tests:
  - name: a long strain on a wristband is held, and ends with it
    selected: [Breathing, Assistance]
    steps:
      - {for: 30s, given: {hr: 70, eda: 1, eda_rise: 0.1, eda_slope: 0, movement: 0.005}, state: calibrating}
      - {for: 20m, state: normal, level: 5, intervention: none}
      - {for: 2m, given: {hr: 85, eda: 2.5, eda_rise: 0.8, movement: 0.02}, state: overload, intervention: Breathing}
      - {for: 15m, state: overload, intervention: Assistance}
      - {for: 1m, given: {hr: 75, eda: 2.2, eda_rise: 0.1, eda_slope: -0.2, movement: 0.005}, state: normal}
  - name: two hours of a fast pulse alone do not become the usual
    steps:
      - {for: 10m, given: {hr: 70}, state: normal}
      - {for: 2h, given: {hr: 100}, state: overload, reason: pulse}
  - name: a dry wrist that gestures is judged, and stale air and heat are named
    selected: [Feedback, Breathing]
    steps:
      - {for: 10m, given: {hr: 70, eda: 0.08, eda_rise: 0.01, eda_slope: 0, co2: 1500, air_temp: 30}}
      - for: 10m
        given: {hr: 100, motion: 0.04, movement: 0.08, rhythm: 0.08, vibration: 0.08}
        state: overload
        intervention: Feedback
        reason: The air is stale; let fresh air in. The heat
  - name: exercise and the recovery from it give no level
    steps:
      - {for: 10m, given: {hr: 70, motion: 0.002, rhythm: 0.03, vibration: 0.01}}
      - {for: 20m, given: {hr: 140, motion: 0.02, rhythm: 0.5, vibration: 0.07}, state: active, intervention: none}
      - {for: 7m, given: {hr: 95, motion: 0.002, rhythm: 0.03, vibration: 0.01}, state: active, intervention: none}
      - {for: 5m, given: {hr: 74}, state: normal}
  - name: drowsiness on a chest strap in dim light suggests Light, once
    selected: [Quiz, Light]
    steps:
      - {for: 30m, given: {rr: 850, rmssd: 30, hf: 300, light: 40}}
      - {for: 10m, given: {rr: 930, rmssd: 48, hf: 800}, state: underload, intervention: Light, reason: dim}
  - name: drowsiness in daylight suggests what the person likes best
    selected: [Quiz, Moving, Light]
    steps:
      - {for: 30m, given: {hr: 72, light: 2000}}
      - {for: 10m, given: {hr: 54}, state: underload, intervention: Quiz}
  - name: the next shift keeps the usual pulse, and learns the skin anew
    steps:
      - {for: 1h, given: {hr: 70, eda: 0.3, eda_rise: 0.03, eda_slope: 0}}
      - {pause: 14h, for: 10s, given: {eda: 4, eda_rise: 0.4}, level: 5}
      - {for: 10m, level: 5, intervention: none}
