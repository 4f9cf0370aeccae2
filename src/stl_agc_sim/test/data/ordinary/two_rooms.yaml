# Two coupled rooms heat and then cool, with valves that cannot cool.
version: 1
rate: 5
defaults:
  model: {type: room, alpha_h: 0.03, valve: [0, 1]}
agents:
  a:
    start: [18]
    task: "G[60,100] (22 <= T <= 23) and G[250,300] (17 <= T <= 18)"
    neighbors: [b]
  b:
    start: [15]
    task: "G[60,100] (22 <= T <= 23) and G[250,300] (17 <= T <= 18)"
    neighbors: [a]
