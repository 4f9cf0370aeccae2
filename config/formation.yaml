# A wedge of three robots turns with its leader, and each steers by its own pose alone.
# The leader drives to a dock and on to a bay; the wings' offsets are in the leader's frame.
version: 1
rate: 25
conditions:
  delay: 60 ms
  motor_lag: 50 ms
  position_noise: 2 mm
  heading_noise: 0.5 deg
  loss: 0.1
regions:
  dock: {center: [2, 0], radius: 0.15}
  bay: {center: [2.5, 2], radius: 0.15}
safety:
  arena: {x: [-2, 4], y: [-1.5, 3]}
defaults:
  model: {type: omni, wheel_radius: 0.05, body_radius: 0.15, max_wheel_speed: 10}
agents:
  leader:
    start: [0, 0, 0]
    task: >-
      F[15,22] (p in dock and abs(theta) <= 10 deg)
      and G[42,45] (p in bay and abs(theta - 90 deg) <= 10 deg)
  left:
    start: [-1, 0.8, 0]
    task: >-
      G[8,45] (norm(p - leader.p - [-0.5 * cos(leader.theta) - 0.5 * sin(leader.theta),
      -0.5 * sin(leader.theta) + 0.5 * cos(leader.theta)]) <= 0.15 and abs(theta - leader.theta) <= 15 deg)
  right:
    start: [-0.8, -0.9, 0]
    task: >-
      G[8,45] (norm(p - leader.p - [-0.5 * cos(leader.theta) + 0.5 * sin(leader.theta),
      -0.5 * sin(leader.theta) - 0.5 * cos(leader.theta)]) <= 0.15 and abs(theta - leader.theta) <= 15 deg)
