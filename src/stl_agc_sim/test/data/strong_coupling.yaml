# Two robots that pull at each other strongly.
version: 1
rate: 100
defaults: {coupling: 3}
agents:
  a: {start: [0, 0, 0], neighbors: [b], task: "G[5,10] (norm(p - [-1, 0]) <= 0.05)"}
  b: {start: [0.5, 0, 0], neighbors: [a], task: "G[5,10] (norm(p - [1.5, 0]) <= 0.05)"}
