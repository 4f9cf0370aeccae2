# The 1000 rooms with valves held to [0, 1]: infeasible, and `check` says by how much.
version: 1
rate: 1
record_rate: 0.05     # a row every 20 s
defaults:
  model: {type: room, valve: [0, 1]}
groups:
  room:
    count: 1000
    topology: ring
    members:
      - start: [19]     # rooms 1, 3, 5, ...
        task: F[0,1000] G[200,1000] (21 <= T <= 25)
      - start: [25]     # rooms 2, 4, 6, ...
        task: F[0,1000] G[500,1000] (28 <= T <= 30)
