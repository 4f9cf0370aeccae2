# Four robots take turns at two stations, behind a door that lets one through at a time.
version: 1
rate: 25
conditions:
  delay: 60 ms
  motor_lag: 50 ms
  position_noise: 2 mm
  heading_noise: 0.5 deg
  loss: 0.1
regions:
  loading: {center: [1.8, 1], radius: 0.15}
  weighing: {center: [1.8, -1], radius: 0.15}
  parking: {x: [-2.6, -1.2], y: [-1.8, 1.8]}
safety:
  separation: 0.4
  obstacles:
    - {x: [-0.05, 0.05], y: [0.35, 2]}
    - {x: [-0.05, 0.05], y: [-2, -0.35]}
  arena: {x: [-2.8, 2.8], y: [-2, 2]}
defaults:
  model: {type: omni, wheel_radius: 0.05, body_radius: 0.15, max_wheel_speed: 10}
  task: F[0,40] (G[0,2] (p in loading) and F[2,20] G[0,2] (p in weighing)) and G[68,70] (p in parking)
agents:
  cart_1: {start: [-2, 1.2, 0]}
  cart_2: {start: [-2, 0.4, 0]}
  cart_3: {start: [-2, -0.4, 0]}
  cart_4: {start: [-2, -1.2, 0]}
