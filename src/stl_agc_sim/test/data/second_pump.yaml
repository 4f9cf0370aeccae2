# A strong input and a weak one.
version: 1
agents:
  a:
    model: {type: custom, states: [x], g: [[1, 1]], input_limits: [[-1, 1], [-0.1, 0.1]]}
    start: [0]
    task: G[8,10] (abs(x - 5) <= 0.2)
