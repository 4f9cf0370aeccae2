# A model of one's own: three leaking water tanks, joined by pipes, each with a reversible pump.
version: 1
rate: 10
defaults:
  model:
    type: custom
    states: [level]                                # m
    parameters: {area: 0.5, leak: 0.01, pipe: 0.005}
    f: [-leak * sqrt(level) / area]
    g: [[1 / area]]                                # the input is the pump's flow, in m^3/s
    h: [pipe * (neighbor.level - level) / area]    # summed over the neighbours
    input_limits: [[-0.1, 0.1]]
agents:
  tank_1:
    start: [0.4]
    neighbors: [tank_2]
    task: G[30,60] (0.9 <= level <= 1.1)
  tank_2:
    start: [1.2]
    neighbors: [tank_1, tank_3]
    task: F[0,20] G[20,40] (abs(level - 0.7) <= 0.05)
  tank_3:
    start: [0.8]
    neighbors: [tank_2]
    task: G[40,60] (1.3 <= level <= 1.5)
