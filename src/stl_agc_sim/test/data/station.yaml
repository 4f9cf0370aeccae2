# Two robots that want the same station.
version: 1
rate: 20
defaults: {model: {type: omni, max_wheel_speed: 15}}
safety: {separation: 0.45}
agents:
  a: {start: [-1, 0, 0], task: "F[0,40] G[0,2] (norm(p) <= 0.1) and G[55,56] (norm(p - [-1, 0]) <= 0.1)"}
  b: {start: [1, 0, 0], task: "F[0,40] G[0,2] (norm(p) <= 0.1) and G[55,56] (norm(p - [1, 0]) <= 0.1)"}
