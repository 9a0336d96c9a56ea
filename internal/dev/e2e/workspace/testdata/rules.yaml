# Overload, with one intervention, exactly while CONDITION holds.
name: plain
window: 60s
step: 10s
level:
  start: 5
  terms: {heart: 0 * hr}
states:
  overload: {enter: "CONDITION", leave: "not (CONDITION)"}
  underload: {enter: level < 2, leave: level > 3}
interventions:
  - {when: state == "overload", offer: Breathing, reason: Breathe., cooldown: 2h}
