"""Stand-ins for real bases. They run on the wall clock, and import nothing of the product.

Each takes commands as one real driver does:

- TwistStamped, as ros2_control's omni_wheel_drive_controller: a command counts until 0.5 s after
  its header stamp, by the base's clock; a zero stamp means now; NaN leaves the last one in force.
- WheelSpeeds, as forward_command_controller: no time-out at all; a message with NaN is dropped.
- Twist, as Robotino's driver: small commands are raised to 0.02 m/s and 0.07 rad/s.
"""

import math
import random
import threading
import time
from collections import deque

import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64MultiArray

POSES = {kind.__name__: kind for kind in (Odometry, PoseStamped, PoseWithCovarianceStamped)}
COMMANDS = {"TwistStamped": TwistStamped, "Twist": Twist, "WheelSpeeds": Float64MultiArray}


class Base:
    """One omni base with three wheels, and its pose source.

    Set `fault` to silent, frozen (same pose), stuck (same message), nan, zero_quaternion or late.
    Entry i of its wheel speeds turns wheel `order[i]` in the sense `signs[i]`, and so do those
    that its driver makes of a twist. `marker` is the tracked frame's pose on the base.
    """

    def __init__(
        self,
        node,
        name,
        start,
        *,
        pose="Odometry",
        command="TwistStamped",
        pose_topic=None,
        command_topic=None,
        from_zero=False,
        best_effort=False,
        clock_offset=0.0,
        stamped=True,
        signs=(1, 1, 1),
        order=(0, 1, 2),
        gain=1.0,
        marker=(0.0, 0.0, 0.0),
        y_up=False,
        delay=0.0,
        lag=0.0,
        noise=0.0,
        loss=0.0,
        rate=50.0,
        geometry=(0.05, 0.15, 0.0),
    ):
        self.name, self.start, self.pose = name, tuple(start), list(start)
        self.from_zero, self.clock_offset, self.stamped = from_zero, clock_offset, stamped
        self.signs, self.geometry = signs, geometry
        self.order, self.gain, self.marker, self.y_up = order, gain, marker, y_up
        self.delay, self.lag, self.noise, self.loss = delay, lag, noise, loss
        self.fault = None
        self.path = []
        """(wall time, x, y, theta), with theta unwrapped."""
        self.commands = []
        """(wall time, vx, vy, wz) of every command as it arrived."""
        self.stamps = []
        """The header stamps of those that had one."""
        self.last_pose_at = math.nan
        self._random = random.Random(name)
        self._wanted, self._twist, self._until = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), math.inf
        self._measured, self._shown = deque(), None
        self._stepped = time.time()
        self._kind = POSES[pose]
        quality = qos_profile_sensor_data if best_effort else 10
        self._out = node.create_publisher(self._kind, pose_topic or f"/{name}/odom", quality)
        take = {"TwistStamped": self._stamped, "Twist": self._raised, "WheelSpeeds": self._wheels}
        topic = command_topic or f"/{name}/cmd_vel"
        node.create_subscription(COMMANDS[command], topic, take[command], quality)
        node.create_timer(1 / rate, self._step)

    @property
    def driven(self):
        """Whether the command in force is not zero."""
        return any(self._wanted) and time.time() < self._until

    def push(self, dx, dy):
        """Move the base in an instant."""
        self.pose[0] += dx
        self.pose[1] += dy

    def _take(self, twist, until=math.inf):
        self.commands.append((time.time(), *twist))
        if all(map(math.isfinite, twist)) and until > time.time():
            self._wanted, self._until = twist, until

    def _stamped(self, message):
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        self.stamps.append(stamp)
        sent = stamp - self.clock_offset if stamp else time.time()
        twist = message.twist
        self._take(self._by_driver(twist.linear.x, twist.linear.y, twist.angular.z), sent + 0.5)

    def _raised(self, message):
        vx, vy, wz = message.linear.x, message.linear.y, message.angular.z
        speed = math.hypot(vx, vy)
        gain = 0.02 / speed if 1e-9 < speed < 0.02 else 1.0
        turn = math.copysign(0.07, wz) if 1e-9 < abs(wz) < 0.07 else wz
        self._take(self._by_driver(vx * gain, vy * gain, turn))

    def _wheels(self, message):
        self._take(self._twist_of(message.data))

    def _by_driver(self, vx, vy, wz):
        if (*self.signs, *self.order, self.gain) == (1, 1, 1, 0, 1, 2, 1):
            return vx, vy, wz
        wheel, body, offset = self.geometry
        angles = [offset + math.tau * index / 3 for index in range(3)]
        rims = [math.sin(a) * vx - math.cos(a) * vy - body * wz for a in angles]
        return self._twist_of([rim / wheel for rim in rims])

    def _twist_of(self, speeds):
        wheel, body, offset = self.geometry
        rims = [self.gain * wheel * sign * u for sign, u in zip(self.signs, speeds, strict=True)]
        angles = [offset + math.tau * index / 3 for index in self.order]
        vx = 2 / 3 * sum(rim * math.sin(a) for rim, a in zip(rims, angles, strict=True))
        vy = -2 / 3 * sum(rim * math.cos(a) for rim, a in zip(rims, angles, strict=True))
        return vx, vy, -sum(rims) / (3 * body)

    def _step(self):
        now = time.time()
        dt, self._stepped = now - self._stepped, now
        wanted = self._wanted if now < self._until else (0.0, 0.0, 0.0)
        kept = math.exp(-dt / self.lag) if self.lag else 0.0
        self._twist = [
            new + kept * (old - new) for new, old in zip(wanted, self._twist, strict=True)
        ]
        vx, vy, wz = self._twist
        middle = self.pose[2] + wz * dt / 2
        self.pose[0] += dt * (vx * math.cos(middle) - vy * math.sin(middle))
        self.pose[1] += dt * (vx * math.sin(middle) + vy * math.cos(middle))
        self.pose[2] += dt * wz
        self.path.append((now, *self.pose))

        self._measured.append((now, self._measure()))
        due = None
        while self._measured and self._measured[0][0] <= now - self.delay:
            due = self._measured.popleft()
        if due and self.fault != "silent" and self._random.random() >= self.loss:
            self._publish(*due)

    def _measure(self):
        (x, y, theta), (forward, left, yaw) = self.pose, self.marker
        x += forward * math.cos(theta) - left * math.sin(theta)
        y += forward * math.sin(theta) + left * math.cos(theta)
        theta += yaw
        if self.from_zero:
            dx, dy, turn = x - self.start[0], y - self.start[1], self.start[2]
            x = dx * math.cos(turn) + dy * math.sin(turn)
            y = dy * math.cos(turn) - dx * math.sin(turn)
            theta -= turn
        jitter = [self._random.gauss(0, self.noise * scale) for scale in (1, 1, 4)]
        return x + jitter[0], y + jitter[1], theta + jitter[2]

    def _publish(self, when, measured):
        if self._shown and self.fault in ("frozen", "stuck"):
            when, measured = when if self.fault == "frozen" else self._shown[0], self._shown[1]
        self._shown = (when, measured)
        message = self._kind()
        message.header.frame_id = "odom" if self.from_zero else "map"
        if self.stamped:
            stamp = when + self.clock_offset - (2.0 if self.fault == "late" else 0.0)
            message.header.stamp.sec, message.header.stamp.nanosec = (
                int(stamp),
                int(stamp % 1 * 1e9),
            )
        if self._kind is Odometry:
            message.child_frame_id = "base_link"
        pose = message.pose if self._kind is PoseStamped else message.pose.pose
        pose.position.x, pose.position.y, theta = measured
        pose.orientation.z, pose.orientation.w = math.sin(theta / 2), math.cos(theta / 2)
        if self.y_up:
            pose.position.y, pose.position.z = 0.12, -pose.position.y
            pose.orientation.y, pose.orientation.z = pose.orientation.z, 0.0
        if self.fault == "nan":
            pose.orientation.w = math.nan
        elif self.fault == "zero_quaternion":
            pose.position.x = pose.position.y = pose.orientation.z = pose.orientation.w = 0.0
        self._out.publish(message)
        if self.fault is None:
            self.last_pose_at = time.time()


class Floor:
    """A ROS node with a context and a thread of its own, for bases to stand on."""

    def __init__(self, name="floor"):
        self._context = rclpy.Context()
        rclpy.init(context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(name, context=self._context)
        try:
            from rclpy.experimental import EventsExecutor as Executor
        except ImportError:
            Executor = SingleThreadedExecutor  # noqa: N806
        self._executor = Executor(context=self._context)
        self._executor.add_node(self.node)
        self._closing = rclpy.Future()
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self):
        while not self._closing.done():
            self._executor.spin_until_future_complete(self._closing, 0.2)

    def close(self):
        """Stop everything on the floor."""
        self._closing.set_result(None)
        self._thread.join()
        self._executor.remove_node(self.node)  # or DDS may call into an executor that is gone
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
