# One of two is always at the post, and each has an errand.
version: 1
rate: 20
defaults:
  model: {type: omni, max_speed: 0.5}
agents:
  a:
    start: [0, 0, 0]
    task: "G[0,60] ((norm(p - [0, 0]) <= 0.8) or (norm(b.p - [0, 0]) <= 0.8)) and F[0,60] (norm(p - [-3, 0]) <= 0.2)"
  b:
    start: [2, 0, 0]
    task: "F[0,60] (norm(p - [4, 0]) <= 0.2)"
