# Two guards patrol a warehouse crosswise while a courier takes a parcel from rack to rack.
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
  arena: {x: [-2.4, 2.4], y: [-1.7, 1.7]}
  obstacles:
    - {center: [-1.4, 0], radius: 0.2}   # the west rack
    - {center: [-1.15, 0], radius: 0.2}
    - {center: [-0.9, 0], radius: 0.2}
    - {center: [0.9, 0], radius: 0.2}    # the east rack
    - {center: [1.15, 0], radius: 0.2}
    - {center: [1.4, 0], radius: 0.2}
defaults:
  model: {type: omni, wheel_radius: 0.02, body_radius: 0.2, max_wheel_speed: 30}
agents:
  guard_1:   # neither of its corners goes unvisited for more than 36 s
    start: [-0.7, 1.2, 180 deg]
    task: >-
      G[0,30] F[0,36] (norm(p - [-1.8, 1.1]) <= 0.15) and
      G[0,30] F[0,36] (norm(p - [1.8, -1.1]) <= 0.15)
  guard_2:
    start: [0.7, 1.2, 0]
    task: >-
      G[0,30] F[0,36] (norm(p - [1.8, 1.1]) <= 0.15) and
      G[0,30] F[0,36] (norm(p - [-1.8, -1.1]) <= 0.15)
  courier:   # loads facing the west rack, unloads facing the east one, and returns to its dock
    start: [0, -1.3, 90 deg]
    task: >-
      F[0,15] G[0,3] (norm(p - [-1.15, -0.55]) <= 0.08 and abs(deg(theta) - 90) <= 10) and
      F[20,40] G[0,3] (norm(p - [1.15, 0.55]) <= 0.08 and abs(deg(theta) + 90) <= 10) and
      G[60,66] (norm(p - [0, -1.3]) <= 0.1)
