# Fills every field of a summary, and gives the controllers every topic. The push makes b fail.
version: 1
rate: 10
duration: 3
agents:
  a:
    model: {type: omni, max_wheel_speed: 30}
    start: [0, 0, 0]
    neighbors: [b]
    coupling: 0.02
    pose: {anchor: true}
    command: {watchdog: true}
    task: G[2,3] (norm(p - [0.1, 0]) <= 0.08)
  b:
    model: {type: omni, max_wheel_speed: 30}
    start: [0, 1, 0]
    task: G[2,3] (norm(p - [0.1, 1]) <= 0.08)
  room:
    model: {type: room}
    start: 21
    task: G[2,3] (18 <= T <= 24)
monitors:
  apart: G[0,3] (norm(a.p - b.p) >= 0.4)
faults:
  - {type: push, agent: b, at: 2, duration: 0.2, by: [0, 1]}
safety:
  arena: {x: [-3, 3], y: [-3, 3]}
