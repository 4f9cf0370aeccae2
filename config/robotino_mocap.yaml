# A Robotino under motion capture drives to a goal and turns round.
# Check the wheel geometry against your own robot, and set the limits that your lab allows.
version: 1
rate: 30
duration: 26
conditions: {delay: 60 ms, motor_lag: 100 ms, position_noise: 1 mm, heading_noise: 0.3 deg, loss: 0.05}
safety:
  arena: {x: [-1.5, 2], y: [-1.5, 1.5]}
agents:
  robotino:
    model:
      type: omni
      wheel_radius: 0.06
      body_radius: 0.225      # the outer edge: the driver takes a twist and knows its own wheels
      wheel_offset: 60 deg
      max_wheel_speed: 10
      max_speed: 0.3
      max_turn_rate: 0.8
      max_acceleration: 0.6
      max_turn_acceleration: 2
      min_speed: 0.02         # the driver raises smaller commands to these
      min_turn_rate: 0.07
    start: [0, 0, 0]
    pose: {topic: /vrpn_mocap/robotino/pose, type: PoseStamped}
    command: {topic: cmd_vel, type: Twist, watchdog: true}
    task: G[20,25] (norm(p - [1, 0.5]) <= 0.05 and abs(deg(theta) - 180) <= 10)
