# Five real robots close in on a ring in a 4 m lab, on paths that keep their bodies apart.
# Each drives along its own spoke, so none meets another even if that one stops on the way.
version: 1
rate: 50
duration: 36
conditions:
  delay: 60 ms
  motor_lag: 50 ms
  position_noise: 2 mm
  heading_noise: 0.5 deg
  loss: 0.1
safety:
  arena: {x: [-2, 2], y: [-2, 2]}
defaults:
  model: {type: omni, wheel_radius: 0.02, body_radius: 0.2, wheel_offset: 180 deg, max_wheel_speed: 15}
  coupling: 0.05
agents:
  robot_1:
    start: [1.4, 0, 45 deg]
    neighbors: [robot_2]
    task: G[30,35] (norm(p - [0.6, 0]) <= 0.05 and abs(deg(theta)) <= 7.5)
  robot_2:
    start: [0.43, 1.33, -45 deg]
    neighbors: [robot_3]
    task: G[30,35] (norm(p - [0.19, 0.57]) <= 0.05 and abs(deg(theta) + 90) <= 7.5)
  robot_3:
    start: [-1.13, 0.82, -45 deg]
    neighbors: [robot_4]
    task: G[30,35] (norm(p - [-0.49, 0.35]) <= 0.05 and abs(deg(theta) + 180) <= 7.5)
  robot_4:
    start: [-1.13, -0.82, 45 deg]
    neighbors: [robot_5]
    task: G[30,35] (norm(p - [-0.49, -0.35]) <= 0.05 and abs(deg(theta) - 145) <= 7.5)
  robot_5:
    start: [0.43, -1.33, 0]
    neighbors: [robot_1]
    task: G[30,35] (norm(p - [0.19, -0.57]) <= 0.05 and abs(deg(theta) - 45) <= 7.5)
