# A patrol to the end of the mission.
version: 1
rate: 20
duration: 40
defaults:
  model: {type: omni, max_speed: 0.5}
agents:
  r:
    start: [0, 0, 0]
    task: "G F[0,20] (norm(p - [2, 0]) <= 0.2)"
