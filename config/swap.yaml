# Six robots swap places across a circle, around a pillar, in a lab's delay and noise.
version: 1
rate: 50
conditions:
  delay: 60 ms
  motor_lag: 50 ms
  position_noise: 2 mm
  heading_noise: 0.5 deg
  loss: 0.1
safety:
  separation: 0.45
  obstacles: [{center: [0, 0], radius: 0.3}]
  arena: {x: [-2, 2], y: [-2, 2]}
defaults:
  model: {type: omni, wheel_radius: 0.02, body_radius: 0.2, max_wheel_speed: 15}
agents:
  robot_1:
    start: [1.5, 0, 180 deg]
    task: G[26,28] (norm(p - [-1.5, 0]) <= 0.1)
  robot_2:
    start: [0.75, 1.3, -120 deg]
    task: G[26,28] (norm(p - [-0.75, -1.3]) <= 0.1)
  robot_3:
    start: [-0.75, 1.3, -60 deg]
    task: G[26,28] (norm(p - [0.75, -1.3]) <= 0.1)
  robot_4:
    start: [-1.5, 0, 0]
    task: G[26,28] (norm(p - [1.5, 0]) <= 0.1)
  robot_5:
    start: [-0.75, -1.3, 60 deg]
    task: G[26,28] (norm(p - [0.75, 1.3]) <= 0.1)
  robot_6:
    start: [0.75, -1.3, 120 deg]
    task: G[26,28] (norm(p - [-0.75, 1.3]) <= 0.1)
