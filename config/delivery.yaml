# A delivery on an office's map: fetch a parcel, bring it to a desk, and return, off the wet floor.
# `stl-agc check delivery --out plan` draws the plan on the map.
version: 1
rate: 20
conditions: {delay: 60 ms, motor_lag: 50 ms, position_noise: 2 mm, heading_noise: 0.5 deg, loss: 10 %}
regions:
  dock: {center: [8.3, 0.7], radius: 0.3}
  mail: {x: [0.9, 1.7], y: [0.5, 1.3]}
  desk: {center: [7.3, 5], radius: 0.35}
  wet: {polygon: [[4.2, 2.3], [5.4, 2.6], [5.4, 3.5], [4.2, 3.5]]}
  bin: {center: [4, 0.6], radius: 0.2}
safety:
  map: maps/office.yaml
  obstacles: [bin]
agents:
  courier:
    model: {type: omni, body_radius: 0.18, max_speed: 0.5, max_acceleration: 0.5}
    start: [8.3, 0.7, 0]
    task: >-
      F[0,35] (G[0,3] p in mail and F[0,40] G[0,3] p in desk)
      and G[95,100] p in dock
      and G[0,100] p not in wet
