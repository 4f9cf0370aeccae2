# A quick first step, beside a long one that is trivially true.
version: 1
rate: 50
agents:
  a: {model: {type: omni, max_speed: 1}, start: [0, 0, 0], task: "F[0,1.4] (norm(p - [1, 0]) <= 0.02) and G[0,10] (abs(y) <= 5)"}
