# First motion of a ros2_control mecanum base on wheel odometry: forward, left, a quarter turn.
# Its controller is set up by ros2_control/mecanum_base_controllers.yaml. Keep the two alike.
version: 1
rate: 50
duration: 31
conditions: {delay: 40 ms, motor_lag: 80 ms, position_noise: 1 mm, heading_noise: 0.3 deg}
safety:
  arena: {x: [-0.8, 1.1], y: [-0.8, 1.1]}
agents:
  base:
    model:
      type: mecanum
      wheel_radius: 0.125
      wheel_base: 0.45
      wheel_separation: 0.41
      footprint_radius: 0.47
      max_wheel_speed: 2
      max_acceleration: 0.5
    start: [0, 0, 0]
    pose: {topic: /base_controller/odometry, type: Odometry, anchor: true}
    # The controller's own time-out does not stop every wheel, hence the watchdog.
    command: {topic: /base_controller/reference, type: TwistStamped, watchdog: true}
    task: >
      G[8,10] (norm(p - [0.3, 0]) <= 0.05 and abs(deg(theta)) <= 10)
      and G[18,20] (norm(p - [0.3, 0.3]) <= 0.05 and abs(deg(theta)) <= 10)
      and G[28,30] (norm(p - [0.3, 0.3]) <= 0.05 and abs(deg(theta) - 90) <= 10)
