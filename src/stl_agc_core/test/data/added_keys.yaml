# Every key that was added after version_1.yaml was frozen. Add to this file; change nothing in it.
version: 1
physics: false
clock: wall
conditions: {gain_error: 1 %}
regions:
  dock: {center: [0, 0], radius: 0.3}
  bay: {polygon: [[1, 1], [2, 1], [2, 2]]}
safety:
  obstacles: [bay]
  map: {resolution: 3, origin: [-3, -3, 0], size: [2, 2], cells: BQ==}
faults:
  - {type: wrong_gain, agent: a, at: 1, gain: 0.5}
agents:
  a:
    model: {footprint_radius: 0.3}
    start: [-1, 0, 0]
    task: F[0,10] (p in dock)
    pose: {topic: /rigid_bodies, body: a, up: y, offset: [0.08, 0, 30 deg]}
    command: {type: WheelSpeeds, wheel_order: [1, 0, 2]}
  b:
    start: [-2, -2, 0]
    task: G[0,10] (p not in dock)
    pose: {topic: /tf, frame: b/base_link, in: map}
    command: {twist_matrix: [[1, 0, 0], [0, -1, 0], [0, 0, 1]]}
  c:
    model:
      type: mecanum
      wheel_radius: 0.05
      wheel_base: 0.3
      wheel_separation: 0.2
      mass: 5 kg
      max_wheel_torque: 0.5 Nm
      friction: 0.6
    start: [2, -2, 0]
    task: G[0,10] (p not in dock)
