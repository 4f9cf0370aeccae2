# A shift sideways with a bounded heading: forward, and then back.
version: 1
rate: 20
defaults:
  model: {type: diff_drive, wheel_radius: 0.033, wheel_separation: 0.16, footprint_radius: 0.11, max_speed: 0.5, max_turn_rate: 1.8}
agents:
  r:
    start: [0, 0, 0]
    task: "G[0,40] (abs(theta) <= 0.8) and F[0,40] (norm(p - [0, 1]) <= 0.2)"
