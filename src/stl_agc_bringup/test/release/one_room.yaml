# The least that `stl-agc run` can run.
version: 1
rate: 10
agents:
  room:
    model: {type: room}
    start: 21
    task: G[0.5,1] (18 <= T <= 24)
