# A long way in a short time, with unlimited wheels.
version: 1
rate: 50
agents:
  a: {start: [0, 0, 0], task: "G[1,10] (norm(p - [1, 0]) <= 0.02)"}
