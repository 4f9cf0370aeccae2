# A pair must go round a keep-out that only the follower has.
version: 1
rate: 20
defaults:
  model: {type: omni, max_speed: 0.5}
agents:
  a:
    start: [0, 0, 0]
    task: "F[0,50] (norm(p - [6, 0]) <= 0.2)"
  b:
    start: [0, 1, 0]
    task: "G[0,50] (norm(p - a.p - [0,1]) <= 0.2) and G[0,50] (norm(p - [3,1]) >= 0.5)"
