# Three robots hold their distances while one has a goal.
version: 1
rate: 20
safety: {separation: 0.4}
defaults:
  model: {type: omni, wheel_radius: 0.05, body_radius: 0.15, max_speed: 0.5, max_turn_rate: 1.5}
agents:
  a:
    start: [0, 0, 0]
    task: "G[10,40] (0.9 <= norm(p - b.p) <= 1.1) and F[25,40] (norm(p - [4, 2]) <= 0.2)"
  b:
    start: [2, 0, 0]
    task: "G[10,40] (0.9 <= norm(p - c.p) <= 1.1)"
  c:
    start: [0, 2, 0]
    task: "G[10,40] (0.9 <= norm(p - a.p) <= 1.1)"
