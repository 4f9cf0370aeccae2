# Two doors bar the way to the goal, and each opens only once its key has been fetched.
# The second key lies behind the first door, so the order is the planner's to find.
version: 1
rate: 20
regions:
  key_1: {center: [0.6, 3.4], radius: 0.25}
  key_2: {center: [5.4, 0.6], radius: 0.25}
  door_1: {x: [2.8, 3.2], y: [0.3, 1.5]}
  door_2: {x: [2.8, 3.2], y: [2.5, 3.7]}
  goal: {x: [5, 5.7], y: [2.9, 3.6]}
safety:
  arena: {x: [0, 6], y: [0, 4]}
  obstacles:
    - {x: [2.9, 3.1], y: [0, 0.3]}
    - {x: [2.9, 3.1], y: [3.7, 4]}
    - polygon: [[2.9, 1.5], [3.1, 1.5], [3.1, 1.9], [6, 1.9], [6, 2.1], [3.1, 2.1], [3.1, 2.5], [2.9, 2.5]]
    - {x: [0, 1.6], y: [2.3, 2.5]}
agents:
  robot:
    model: {type: omni, body_radius: 0.15, max_speed: 0.5, max_acceleration: 0.5}
    start: [0.6, 0.6, 0]
    task: >-
      (p not in door_1) U[0,90] (p in key_1)
      and (p not in door_2) U[0,90] (p in key_2)
      and F[0,90] G[0,3] (p in goal)
