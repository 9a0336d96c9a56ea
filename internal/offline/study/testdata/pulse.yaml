# Pulse alone, with a weight that is far too small to find anything.
name: pulse
window: 60s
step: 10s
params: {heart: {value: 0.01, min: 0, max: 0.4}, high: {value: 7, min: 6, max: 9}, unused: {value: 1, min: 0, max: 2}}  # tuned
level:
  start: 5
  terms:
    heart: params.heart * (hr - baseline.hr) + 0 * params.unused
states:
  overload: {enter: level >= params.high, for: 10s, leave: level < params.high}
