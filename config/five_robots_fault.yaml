# A mission that must fail: robot_3's motors die on the way, and it is named as the first breach.
version: 1
rate: 50
faults:
  - {type: dead_motor, agent: robot_3, at: 5}
defaults:
  model: {type: omni, wheel_radius: 0.02, body_radius: 0.2, wheel_offset: 180 deg, max_wheel_speed: 15}
  coupling: 0.1
agents:
  robot_1:
    start: [0.1, 0.6, 45 deg]
    neighbors: [robot_2]
    task: F[0,35] G[30,35] (norm(p - [0.7, 0.6]) <= 0.05 and abs(deg(theta)) <= 7.5)
  robot_2:
    start: [0.4, 1.1, -45 deg]
    neighbors: [robot_3]
    task: F[0,35] G[30,35] (norm(p - [0.725, 0.45]) <= 0.05 and abs(deg(theta) + 90) <= 7.5)
  robot_3:
    start: [1.05, 0.8, -45 deg]
    neighbors: [robot_4]
    task: F[0,35] G[30,35] (norm(p - [0.5, 0.425]) <= 0.05 and abs(deg(theta) + 180) <= 7.5)
  robot_4:
    start: [1.0, 0.2, 45 deg]
    neighbors: [robot_5]
    task: F[0,35] G[30,35] (norm(p - [0.475, 0.55]) <= 0.05 and abs(deg(theta) - 145) <= 7.5)
  robot_5:
    start: [0.3, 0.1, 0]
    neighbors: [robot_1]
    task: F[0,35] G[30,35] (norm(p - [0.575, 0.65]) <= 0.05 and abs(deg(theta) - 45) <= 7.5)
