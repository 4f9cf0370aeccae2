# An unstable plant, which its input can hold in only part of the goal.
version: 1
agents:
  a:
    model: {type: custom, states: [x], f: [x], g: [[1]], input_limits: [[-1, 1]]}
    start: [0]
    task: G[5,15] (0.8 <= x <= 1.25)
