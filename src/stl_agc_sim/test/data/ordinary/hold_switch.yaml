# One robot stands on a switch while the other crosses.
version: 1
rate: 20
defaults:
  model: {type: omni, max_speed: 0.5}
agents:
  a:
    start: [0, 0, 0]
    task: "G[0,40] ((1 <= x <= 2) implies (norm(b.p - [-1, 2]) <= 0.3)) and F[0,40] (x >= 3)"
  b:
    start: [0, 1, 0]
    task: "G[35,40] (norm(p - [0, 1]) <= 0.2)"
