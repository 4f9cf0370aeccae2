# Frozen: every key of format version 1. Each release must read this file to the same values.
version: 1
name: every key
rate: 25 Hz
duration: 1.5 min
law: paper
seed: 7
record_rate: 5
max_gap: 500 ms
defaults:
  coupling: 0.1
  model:
    type: omni
    wheels: 4
    wheel_radius: 5 cm
    body_radius: 0.15
    wheel_offset: pi/4
    max_wheel_speed: 12
    max_speed: 0.5
    max_turn_rate: 90 deg/s
    max_acceleration: 1
    max_turn_acceleration: 3
    min_speed: 0.02
    min_turn_rate: 0.07
agents:
  rover:
    model: {max_wheel_speed: .inf}
    start: [0.1, 60 cm, 90 deg]
    task: F[0,20] G[0,10] (norm(p - [1, 1]) <= 0.1)
    neighbors: [scout_1]
    host: rover.lab
    funnel: {rho_max: 0.08, r: 0.01, gamma_0: 2, gamma_inf: 0.05, t_star: 15}
    pose: {topic: /tf, type: PoseStamped, anchor: true, frame: base, timeout: 0.4, max_jump: 0.5}
    command: {topic: wheels/commands, type: WheelSpeeds, watchdog: true, wheel_signs: [1, -1, 1, -1]}
  office:
    model:
      type: room
      alpha: 0.04
      alpha_e: 0.007
      alpha_h: 0.003
      outside_temperature: 5 °C
      heater_temperature: 60
      valve: [0, 100 %]
    start: 19
    task: G[30,60] (20 <= T <= 24)
  cart:
    model:
      type: custom
      states: [s, T]
      parameters: {drag: 0.5}
      f: [-drag * s, 0]
      g: [[1, 0], [0, 2 + s^2]]
      h: [0, neighbor.T - T]
      input_limits: [[-1, 2], [-inf, inf]]
    start: [0, 20]
    neighbors: office
    coupling: 0
    task: F[0,30] (1 <= s <= 2)
groups:
  scout:
    count: 3
    columns: 2
    topology: grid
    members:
      - start: [$(2 + column), $(2 + row), 0]
        task: F[0,30] (x >= $(i / n))
monitors:
  apart: G[0,60] (norm(rover.p - scout_1.p) >= 0.4)
conditions:
  delay: 60 ms
  motor_lag: 5e-2
  position_noise: 2 mm
  heading_noise: 0.01
  state_noise: 0.03
  loss: 10 %
faults:
  - {type: push, agent: rover, at: 5, duration: 0.5, by: [0.5, 0]}
  - {type: dead_motor, agent: scout_2, at: 10, motors: [0, 3]}
  - {type: lost_pose, agent: office, at: 20, duration: 2}
safety:
  separation: 0.45
  obstacles: [{center: [1.0, 0.5], radius: 0.2}]
  arena: {x: [-1, 5], y: [-2, 6]}
  stop_together: true
