# Every window that has a level offers help, so that each one reaches the app as an event.
name: latency
window: 60s
step: 10s
level:
  start: 5
  terms:
    heart: 0.07 * (hr - baseline.hr)
states:
  overload: {enter: level >= 1, for: 0s, leave: level < 1}
  underload: {enter: level < 1, for: 0s, leave: level >= 1}
interventions:
  - {when: state == "overload", offer: Breathing, cooldown: 0s}
