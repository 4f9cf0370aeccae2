# The simulator's agents: other names than mission.yaml's, and noise, so that it has a ground truth.
version: 1
rate: 10
conditions: {position_noise: 1 mm}
agents:
  sim_bot:
    model: {type: omni, max_wheel_speed: 30}
    start: [0, 0, 0]
    task: G[2,3] (norm(p - [0.1, 0]) <= 0.08)
  sim_room:
    model: {type: room}
    start: 21
    task: G[2,3] (18 <= T <= 24)
