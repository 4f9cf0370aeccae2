# The paper's ring of 1000 heated rooms, with unbounded valves.
# Liu, Saoud, Jagtap, Dimarogonas and Zamani, arXiv 2203.10041, "Room Temperature Regulation".
# Both laws hold at this rate, at which a run takes 1.6 GB of scratch space in TMPDIR.
# The default law also holds with `--rate 1`.
version: 1
rate: 50
record_rate: 0.05     # a row every 20 s
defaults:
  model: {type: room}
groups:
  room:
    count: 1000
    topology: ring
    members:
      - start: [19]     # rooms 1, 3, 5, ...
        task: F[0,1000] G[200,1000] (21 <= T <= 25)
      - start: [25]     # rooms 2, 4, 6, ...
        task: F[0,1000] G[500,1000] (28 <= T <= 30)
