# First motion of a ros2_control omni base on wheel odometry: forward, left, a quarter turn.
# Its controller is set up by ros2_control/omni_base_controllers.yaml. Keep the two alike.
version: 1
rate: 50
duration: 31
conditions: {delay: 40 ms, motor_lag: 80 ms, position_noise: 1 mm, heading_noise: 0.3 deg}
safety:
  arena: {x: [-0.5, 0.8], y: [-0.5, 0.8]}
agents:
  base:
    model:
      type: omni
      wheel_radius: 0.051
      body_radius: 0.132
      wheel_offset: 60 deg
      max_wheel_speed: 2.5
      max_acceleration: 0.5
    start: [0, 0, 0]
    pose: {topic: /base_controller/odom, type: Odometry, anchor: true}
    command: {topic: /base_controller/cmd_vel, type: TwistStamped}
    task: >
      G[8,10] (norm(p - [0.3, 0]) <= 0.05 and abs(deg(theta)) <= 10)
      and G[18,20] (norm(p - [0.3, 0.3]) <= 0.05 and abs(deg(theta)) <= 10)
      and G[28,30] (norm(p - [0.3, 0.3]) <= 0.05 and abs(deg(theta) - 90) <= 10)
