# Tasks with `true` and `false` in them.
rate: 20
defaults: {model: {max_speed: 0.5}}
duration: 20
agents:
  a: {start: [0,0,0], task: "true U[0,20] (x >= 1)"}
  b: {start: [0,1,0], task: "G[0,20] true"}
  c: {start: [0,2,0], task: "true"}
  d: {start: [0,3,0], task: "F[0,10] (false or x>=1) and F[0,5] true"}
