# ros2_control's side of the scenario mecanum_base.yaml. Put in your robot's joints and sizes.
controller_manager:
  ros__parameters:
    update_rate: 50
    base_controller:
      type: mecanum_drive_controller/MecanumDriveController

base_controller:
  ros__parameters:
    front_left_wheel_command_joint_name: front_left_wheel_joint
    front_right_wheel_command_joint_name: front_right_wheel_joint
    rear_right_wheel_command_joint_name: rear_right_wheel_joint
    rear_left_wheel_command_joint_name: rear_left_wheel_joint
    kinematics:
      wheels_radius: 0.125
      sum_of_robot_center_projection_on_X_Y_axis: 0.43  # (wheel_base + wheel_separation) / 2
    reference_timeout: 0.25  # the default, 0, holds a command for one cycle only
