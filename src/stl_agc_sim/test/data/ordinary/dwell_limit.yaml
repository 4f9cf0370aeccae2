# A band that may be crossed, but never stayed in for 5 s.
version: 1
rate: 20
defaults:
  model: {type: omni, max_speed: 0.5}
agents:
  r:
    start: [0, 0, 0]
    task: "F[0,30] (x >= 4) and G[0,30] F[0,5] (x < 1 or x > 2)"
