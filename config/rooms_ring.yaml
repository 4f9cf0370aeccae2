# Four rooms in a ring for one minute: small enough to run as ROS nodes.
version: 1
rate: 10
defaults:
  model: {type: room}
groups:
  room:
    count: 4
    topology: ring
    members:
      - start: [19]
        task: F[0,20] G[20,40] (21 <= T <= 25)
      - start: [25]
        task: F[0,20] G[30,40] (28 <= T <= 30)
