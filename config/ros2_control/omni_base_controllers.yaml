# Parameters for ros2_control's controller manager, to go with the scenario omni_base.
# omni_wheel_drive_controller needs Jazzy or later. docs/hardware.md has the way for Humble.
controller_manager:
  ros__parameters:
    update_rate: 50
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    base_controller:
      type: omni_wheel_drive_controller/OmniWheelDriveController

base_controller:
  ros__parameters:
    # Your URDF's joints, anticlockwise seen from above, from the wheel at wheel_offset.
    wheel_names: [left_wheel_joint, back_wheel_joint, right_wheel_joint]
    wheel_offset: 1.0471975512  # the scenario's 60 deg
    robot_radius: 0.132         # the scenario's body_radius
    wheel_radius: 0.051
    open_loop: false            # odometry from the encoders, not from the commands
    position_feedback: true
    cmd_vel_timeout: 0.25       # stops the base if the stl_agc controller dies
