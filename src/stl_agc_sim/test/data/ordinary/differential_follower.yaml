# An offset that turns with a leader, on bases that cannot move sideways.
version: 1
rate: 20
defaults:
  model: {type: diff_drive, wheel_radius: 0.033, wheel_separation: 0.16, footprint_radius: 0.11, max_speed: 0.5, max_turn_rate: 1.8}
agents:
  a:
    start: [0, 0, 0]
    task: "F[0,50] (norm(p - [3, 1]) <= 0.2)"
  b:
    start: [-0.6, 0, 0]
    task: "G[0,50] (norm(p - a.p + 0.6 * [cos(a.theta), sin(a.theta)]) <= 0.25)"
