# The default ruleset. It needs a pulse at least, and uses beats, skin conductance and acceleration where it has them.
name: default
window: 60s
step: 10s

params:
  heart: {value: 3.6, min: 3.3, max: 4}         # large enough for pulse alone to reach overload
  beats: {value: 4, min: 3, max: 5}
  sweat: {value: 1.8, min: 1.2, max: 2.4}       # sweat and tone are what holds through a long strain
  surge: {value: 1.2, min: 0.8, max: 1.6}
  tone: {value: 0.8, min: 0.5, max: 1.1}
  pulse_scale: {value: 12, min: 9, max: 16}     # bpm
  high: {value: 8.1, min: 7.8, max: 8.3}

baseline:
  recent: 15m
  # Short strains are part of a usual day, and so is lively skin with a calm pulse, as at the wheel. A long strain that
  # speeds the heart must never become the usual. Deep calm may, after a quarter of an hour, and a baseline of
  # under five minutes gives way after half an hour.
  learn: >-
    state == "normal" or state == "underload" and lasted > 900
    or state == "overload" and (faster < 0.7 or lasted < min(300, learnt(pulse) / 3))
    or learnt(pulse) < 300 and lasted > 1800

derive:
  pulse: (60000 / rr) ?? hr                     # beats, where there are enough, lag less than a device's own pulse
  vagal: log(rmssd + 1) / 2 + log(hf + 1) / 4   # two measures of the vagus nerve's brake on the heart
  skin: log(eda + 0.05)                         # ratios count, on dry wrists and damp ones
  bursts: log(0.012 + eda_rise / (1 + 120 * (movement ?? 0)))                   # a moving wrist rubs its electrodes
  # Who has walked and carried for half an hour is warm, and every sign counts for less. The movement of this minute
  # is no guide, because people under strain stand up and gesture.
  rested: 1 / clamp(150 * (mean(movement, "30m") ?? 0) - 2, 1, 3)
  # A new baseline counts half, and in full after ten minutes. That of the skin is new each shift, and skin counts
  # less where nothing tells how much the wearer moves.
  heart_weight: rested * min(1, 0.5 + learnt(pulse) / 1200)
  skin_weight: "(has(movement) ? rested : 0.7) * min(1, 0.5 + learnt(skin) / 1200)"
  # If today is calmer than the shifts before, today sets the usual. An unsteady pulse must rise further.
  faster: (pulse - min(quantile(pulse, 0.4), mean(pulse, "2h"))) / (params.pulse_scale + min(spread.pulse, 8))
  looser: vagal - max(baseline.vagal, mean(vagal, "2h") - 0.15)
  # Pedalling and walking have a rhythm. Gestures have none, and an engine's shows as vibration.
  exercise: rhythm > 0.2 and motion > max(0.005, 0.14 * vibration) or motion > 0.1

hold:
  - {state: not_worn, when: worn == 0, linger: 1m}          # until a whole window is from the body again
  - {state: active, when: exercise, linger: 30s}
  - {state: active, when: exercise, for: 4m, linger: 8m}    # after long exercise, pulse and sweat take minutes to fall

level:
  start: 5
  smooth: 20s
  terms:                                        # each is bounded; calm counts less (down), as it is not yet drowsiness
    heart:                                      # strain speeds the heart; on a strap, beats has half the say
      value: "params.heart * tanh(heart_weight * faster / ((has(vagal) or has(uneven)) and not has(skin) ? 2 : 1))"
      down: 0.75
      high: Your pulse is above your usual.
      low: Your pulse is below your usual.
    beats:                                      # beats grow more even under strain, and vary more towards sleep
      value: "clamp(-params.beats * heart_weight * looser, -3, 1.5) / (has(skin) ? 2 : 1)"
      high: Your heartbeat is more even than usual.
      low: Your heart rhythm is that of deep rest.
    sweat:                                      # sweat glands fire in bursts for as long as the strain lasts
      value: params.sweat * tanh(skin_weight * (bursts - quantile(bursts, 0.4)) / 1.2)
      down: 0.4
      high: Your skin responds more than usual.
      low: Your skin responds less than usual.
    surge:                                      # conductance climbs as strain begins, and falls as it ends
      value: params.surge * tanh(4 * skin_weight * (skin - recent.skin))
      high: You are starting to sweat.
      low: Your skin is calming down.
    tone:                                       # skin that is well above its usual, unless it is drying off
      value: params.tone * clamp(3 * skin_weight * (skin - quantile(skin, 0.4)) - 0.3, 0, 1) * clamp(1.4 + 20 * eda_slope / (eda + 0.05), 0, 1)
      high: You are sweating more than usual.

states:
  overload:                                     # hard to enter, and slow to leave
    enter: level >= params.high
    leave: level < params.high - 1.5
  underload:
    # The heart must speak for it, with a regular rhythm and a baseline that is ready. Calming down after a strain,
    # or resting after a walk, is no drowsiness.
    enter: >-
      level <= 4 and (faster < -0.7 or looser > 0.25) and not has(uneven)
      and heart_weight > 0.9 and mean(level, "20m") < 5.2
    for: 2m
    leave: level > 4.4 or has(uneven)

notes:                                          # the limits of the German workplace rules ASR A3.4 to A3.7
  - {when: co2 > 1000, say: The air is stale; let fresh air in.}
  - {when: air_temp > 26, say: The heat adds to the load.}
  - {when: noise > 70, say: The noise is high.}
  - {when: light < 500 and state == "underload", say: The light is dim.}

interventions:                                  # without a reason of its own, an offer has the window's
  - when: state == "overload" and lasted >= 300 and level >= params.high - 0.5
    offer: Assistance                           # a strain that does not pass calls for the vehicle's help
    reason: You have been under strain for some minutes, so assistance is being raised.
    cooldown: 30m
  - when: state == "overload" and lasted >= 60 and level >= params.high + 0.9
    offer: [Breathing, Feedback]                # half of the budget is kept for severe strain
    cooldown: 30m
    budget: {offers: 4, per: 8h}
    backoff: 30m
  - when: state == "overload" and lasted >= 90 and level >= params.high - 0.25
    offer: [Breathing, Feedback]
    cooldown: 1h
    budget: {offers: 2, per: 8h}
    backoff: 1h
  - when: state == "underload" and light < 500  # bright light raises alertness
    offer: Light
    reason: Your alertness seems to be dropping.
    cooldown: 30m
  - when: state == "underload" and lasted >= 60 # Light is listed so that nothing else follows on its heels
    offer: [Moving, Quiz, Light]
    reason: Your alertness seems to be dropping.
    cooldown: 1h
    budget: {offers: 2, per: 8h}
    backoff: 1h

tests:
  - name: a long strain on a wristband is held, and ends with it
    selected: [Breathing, Assistance]
    steps:
      - {for: 30s, given: {hr: 70, eda: 1, eda_rise: 0.1, eda_slope: 0, movement: 0.005}, state: calibrating}
      - {for: 20m, state: normal, level: 5, intervention: none}
      - {for: 2m, given: {hr: 88, eda: 2.5, eda_rise: 0.8, movement: 0.02}, state: overload, intervention: Breathing}
      - {for: 15m, state: overload, intervention: Assistance}
      - {for: 2m, given: {hr: 73, eda: 2.2, eda_rise: 0.1, eda_slope: -0.2, movement: 0.005}, state: normal}
  - name: two hours of a fast pulse alone do not become the usual
    steps:
      - {for: 10m, given: {hr: 70}, state: normal}
      - {for: 2h, given: {hr: 100}, state: overload, reason: pulse}
  - name: a dry wrist that gestures is judged, and stale air and heat are named
    selected: [Feedback, Breathing]
    steps:
      - {for: 30m, given: {hr: 70, eda: 0.08, eda_rise: 0.01, eda_slope: 0, movement: 0.005, co2: 1500, air_temp: 30}}
      - for: 10m
        given: {hr: 100, motion: 0.04, movement: 0.06, rhythm: 0.08, vibration: 0.08}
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
  - name: the same signs count for less in someone who has been on their feet
    steps:
      - {for: 30m, given: {hr: 70, eda: 1, eda_rise: 0.5, eda_slope: 0, movement: 0.07}}
      - {for: 10m, given: {hr: 82, eda: 1.4, eda_rise: 1.2}, state: normal, intervention: none}
      - {for: 5m, given: {hr: 110, eda: 6, eda_rise: 10}, state: overload, intervention: Breathing}
  - name: a calm shift after a tense first one is no drowsiness, and its strain is found
    steps:
      - {for: 8h, given: {rr: 630, rmssd: 15, hf: 80}}
      - {pause: 16h, for: 10m, given: {rr: 857, rmssd: 40, hf: 600}, state: normal}
      - {for: 2h, state: normal, intervention: none}
      - {for: 15m, given: {rr: 600, rmssd: 14, hf: 70}, state: overload, intervention: Breathing}
  - name: calming down after a strain is no drowsiness
    steps:
      - {for: 20m, given: {rr: 800, rmssd: 30, hf: 300}}
      - {for: 10m, given: {rr: 560, rmssd: 12, hf: 50}, state: overload}
      - {for: 10m, given: {rr: 840, rmssd: 45, hf: 600}, state: normal, intervention: none}
  - name: an irregular rhythm is no drowsiness
    steps:
      - {for: 30m, given: {rr: 750, rmssd: 25, hf: 200}}
      - {for: 30m, given: {rr: 1000, rmssd: null, hf: null, uneven: 1}, state: normal, intervention: none, reason: uneven}
  - name: when the budget for a shift is spent, a severe strain still gets help
    steps:
      - {for: 1h, given: {hr: 70, eda: 1, eda_rise: 0.1, eda_slope: 0}}
      - {for: 4h, given: {hr: 100}, intervention: [Breathing, Breathing]}
      - {for: 5m, given: {eda: 3, eda_rise: 1}, intervention: Breathing}
