# Reach and stay, with no windows.
version: 1
rate: 20
duration: 40
defaults:
  model: {type: omni, max_speed: 0.5}
agents:
  r:
    start: [0, 0, 0]
    task: "F G (norm(p - [0, 2]) <= 0.2)"
