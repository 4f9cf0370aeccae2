# A model of three states must pass through a window in a wall.
version: 1
rate: 20
defaults:
  model: {type: custom, states: [x,y,z], g: [[1,0,0],[0,1,0],[0,0,1]], input_limits: [[-1,1],[-1,1],[-1,1]]}
agents:
  r:
    start: [0, 0, 0]
    task: "G[0,30] ((2 <= x <= 2.3) implies (abs(y - 1) <= 0.3 and abs(z - 2) <= 0.3)) and F[0,30] (norm([x-5,y,z]) <= 0.3)"
