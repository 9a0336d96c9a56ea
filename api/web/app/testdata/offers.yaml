# Offers help in every window with a very fast pulse, for a reason that holds markup.
name: offers
window: 10s
step: 10s
level:
  start: 5
  terms:
    heart: 0.01 * (hr - 70)
states:
  overload: {enter: level >= 9, leave: level < 8}
interventions:
  - when: hr > 120
    offer: [Light, Moving]
    reason: <img id="markup" src="x"> & more
    cooldown: 10s
