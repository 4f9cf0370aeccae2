# A reaction with no windows.
version: 1
rate: 20
duration: 40
defaults:
  model: {type: omni, wheel_radius: 0.05, body_radius: 0.15, max_speed: 0.5, max_turn_rate: 1.5}
agents:
  r:
    start: [0, 0, 0]
    task: "F (norm(p - [2, 0]) <= 0.2) and G ((norm(p - [2, 0]) <= 0.3) implies F (norm(p - [0, 0]) <= 0.2))"
