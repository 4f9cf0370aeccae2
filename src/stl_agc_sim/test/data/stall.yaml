# A robot stalls for 3 s, just short of another.
version: 1
rate: 50
safety: {separation: 0.45}
faults: [{type: dead_motor, agent: a, at: 1.5, duration: 3}]
defaults: {model: {type: omni, max_speed: 1}}
agents:
  a: {start: [0, 0, 0], task: "G[10,11] (norm(p - [1, 0]) <= 0.05)"}
  b: {start: [1.55, 0, 0], task: "G[0,11] (norm(p - [1.55, 0]) <= 0.05)"}
