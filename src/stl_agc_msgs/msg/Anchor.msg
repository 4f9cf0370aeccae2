# Where a robot's odometry frame lies in the world: p = (x, y) + R(theta) p_odom.
std_msgs/Header header  # when it was fixed
float64 x               # [m]
float64 y               # [m]
float64 theta           # added to the odometry's heading [rad]
