# Near its dock a differential drive must face along x.
version: 1
rate: 20
defaults:
  model: {type: diff_drive, wheel_radius: 0.033, wheel_separation: 0.16, footprint_radius: 0.11, max_speed: 0.5, max_turn_rate: 1.8}
agents:
  r:
    start: [0, 1, 0]
    task: "G[0,30] ((norm(p - [3, 0]) <= 0.6) implies abs(theta) <= 0.3) and F[0,30] (norm(p - [3, 0]) <= 0.1)"
