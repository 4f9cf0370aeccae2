"""The peer of a controller node: its topics and rates on rclpy's default executor, and no work.

`python empty_node.py AGENT NEIGHBOR` listens to both agents, and publishes under /empty.
"""

import sys

import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool

from stl_agc_msgs.msg import Contract, Mission, Status

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("empty", namespace="empty")
    for agent in sys.argv[1:3]:
        node.create_subscription(
            Odometry, f"/{agent}/odom", lambda _: None, qos_profile_sensor_data
        )
    node.create_subscription(Contract, f"/{sys.argv[2]}/contract", lambda _: None, 1)
    node.create_subscription(Mission, "/mission", lambda _: None, 1)
    node.create_subscription(Bool, "/emergency_stop", lambda _: None, 1)
    commands, command = node.create_publisher(TwistStamped, "cmd_vel", 1), TwistStamped()
    statuses, status = node.create_publisher(Status, "status", 10), Status()

    def tick() -> None:
        """Send a stamped zero."""
        command.header.stamp = node.get_clock().now().to_msg()
        commands.publish(command)

    node.create_timer(0.02, tick)
    node.create_timer(0.2, lambda: statuses.publish(status))
    rclpy.spin(node)
