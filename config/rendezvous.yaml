# Two robots each fetch something, and meet for a hand-over at a place that the planner picks.
version: 1
rate: 25
conditions:
  delay: 60 ms
  motor_lag: 50 ms
  position_noise: 2 mm
  heading_noise: 0.5 deg
  loss: 0.1
regions:
  shelf: {center: [-1.5, 1.2], radius: 0.2}
  bench: {center: [1.5, -1.2], radius: 0.2}
  pillar: {x: [-0.3, 0.3], y: [-0.3, 0.3]}
safety:
  separation: 0.4
  obstacles: [pillar]
  arena: {x: [-2.2, 2.2], y: [-2, 2]}
defaults:
  model: {type: omni, wheel_radius: 0.05, body_radius: 0.15, max_wheel_speed: 10}
agents:
  picker:
    start: [-1.5, -1.2, 0]
    task: >-
      F[0,12] (p in shelf) and F[15,28] G[0,3] (norm(p - packer.p) <= 0.7)
      and G[48,50] (norm(p - [-1.5, -1.2]) <= 0.15)
  packer:
    start: [1.5, 1.2, 180 deg]
    task: F[0,12] (p in bench) and G[48,50] (norm(p - [1.5, 1.2]) <= 0.15)
