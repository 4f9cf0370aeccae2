# Two robots that meet in a door for one.
version: 1
rate: 20
conditions: {delay: 0.06, motor_lag: 0.05, position_noise: 0.002, heading_noise: 0.5 deg, loss: 0.1}
defaults: {model: {type: omni, max_wheel_speed: 15}}
safety: {separation: 0.45, arena: {x: [-2,2], y: [-1.3,1.3]}, obstacles: [{center: [0,-1.05], radius: 0.25}, {center: [0,-0.6], radius: 0.25}, {center: [0,0.6], radius: 0.25}, {center: [0,1.05], radius: 0.25}]}
agents:
  a: {start: [-1,0,0], task: "F[0,16] (norm(p-[1.2,0])<=0.1)"}
  b: {start: [1,0,0], task: "F[0,16] (norm(p-[-1.2,0])<=0.1)"}
