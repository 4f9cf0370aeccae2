# First motion of a TurtleBot3 Burger on wheel odometry: forward, to the left, and back home.
# On Humble its driver takes `type: Twist`.
version: 1
rate: 20
duration: 33
conditions: {delay: 60 ms, motor_lag: 80 ms, position_noise: 1 mm, heading_noise: 0.3 deg}
safety:
  arena: {x: [-0.4, 0.8], y: [-0.4, 0.8]}
agents:
  burger:
    model:
      type: diff_drive
      wheel_radius: 0.033
      wheel_separation: 0.16
      footprint_radius: 0.115
      max_wheel_speed: 6.67
      max_speed: 0.22
      max_turn_rate: 2.84
      mass: 1
    start: [0, 0, 0]
    pose: {topic: /odom, type: Odometry, anchor: true}
    command: {topic: /cmd_vel, type: TwistStamped, watchdog: true}
    task: >
      G[8,10] (norm(p - [0.4, 0]) <= 0.05 and abs(deg(theta)) <= 10)
      and G[18,20] (norm(p - [0.4, 0.4]) <= 0.05 and abs(deg(theta) - 90) <= 10)
      and G[30,32] (norm(p) <= 0.05 and abs(deg(theta)) <= 10)
