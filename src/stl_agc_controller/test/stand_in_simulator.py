"""A stand-in for a simulator such as Gazebo, with its own /clock, and for a localiser such as AMCL.

It imports nothing of the product. Its bases hold their last command for ever, as Gazebo's do.
"""

import cmath
import math
import random
import time

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

STEP = 0.02
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def stamp(seconds):
    whole, rest = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=rest)


def transform(seconds, parent, child, place, heading):
    """Return a planar transform, whose place is a complex number."""
    link = TransformStamped(child_frame_id=child)
    link.header.stamp, link.header.frame_id = stamp(seconds), parent
    shift, turn = link.transform.translation, link.transform.rotation
    shift.x, shift.y = float(place.real), float(place.imag)
    turn.z, turn.w = math.sin(heading / 2), math.cos(heading / 2)
    return link


class World:
    """Steps its robots at `speed` times real time or, on a busy machine, more slowly.

    Set `paused`, or `now` to an earlier time. /clock is told every `resolution` seconds. A
    `patient` world slows down for controllers whose commands fall behind, up to 5 s at a time.
    """

    def __init__(self, node, speed=1.0, resolution=STEP, now=100.0, patient=False):
        self._patience, self._stepped = 5.0 * patient, 0.0
        self.node, self.now, self.paused, self.robots = node, now, False, []
        self.tells_the_time, self._every, self._steps = True, round(resolution / STEP), 0
        self._clock = node.create_publisher(Clock, "/clock", 10)
        node.create_timer(STEP / speed, self._step)

    def _step(self):
        behind = [robot for robot in self.robots if 0.11 < self.now - robot.commanded_at < 0.2]
        if self.paused or (behind and time.monotonic() - self._stepped < self._patience):
            return
        for robot in behind:
            robot.commanded_at = math.nan
        self._stepped = time.monotonic()
        self.now, self._steps = self.now + STEP, self._steps + 1
        if self.tells_the_time and self._steps % self._every == 0:
            self._clock.publish(Clock(clock=stamp(self.now)))
        for robot in self.robots:
            robot.step(self.now)


class Robot:
    """An omni base with lagging motors, whose true pose is on `odom`."""

    def __init__(self, world, name, start, sign=1.0):
        """With a `sign` of -1 it drives against its commands, unknown to its wheels' odometry."""
        self.name, self.place, self.heading = name, complex(*start[:2]), start[2]
        self.path = []
        """(simulated time, x, y, theta)."""
        self.wanted = self._twist = (0j, 0.0)
        self._sign, self.commanded_at = sign, math.nan
        self._advertise(world.node)
        world.node.create_subscription(TwistStamped, f"/{name}/cmd_vel", self._take, 10)
        world.robots.append(self)

    def step(self, now):
        kept = math.exp(-STEP / 0.05)
        pairs = zip(self.wanted, self._twist, strict=True)
        self._twist = velocity, turn_rate = [new + kept * (old - new) for new, old in pairs]
        self.place += self._sign * STEP * velocity * cmath.exp(1j * self.heading)
        self.heading += STEP * turn_rate
        self.path.append((now, self.place.real, self.place.imag, self.heading))
        self._report(now)

    def _take(self, message):
        twist, sent = message.twist, message.header.stamp
        self.commanded_at = sent.sec + sent.nanosec / 1e9
        self.wanted = (complex(twist.linear.x, twist.linear.y), twist.angular.z)

    def _advertise(self, node):
        self._out, self._message = (
            node.create_publisher(Odometry, f"/{self.name}/odom", 10),
            Odometry(),
        )

    def _report(self, now):
        header, pose = self._message.header, self._message.pose.pose
        header.stamp, header.frame_id = stamp(now), "map"
        pose.position.x, pose.position.y = self.place.real, self.place.imag
        pose.orientation.z, pose.orientation.w = (
            math.sin(self.heading / 2),
            math.cos(self.heading / 2),
        )
        self._out.publish(self._message)


class LocalisedRobot(Robot):
    """One whose pose is only on tf: map to odom to base_footprint, and a fixed link to base_link.

    Its odometry begins at zero, and is off by 3 %. Twice a second the localiser finds the true pose
    with `noise` metres on each axis, and dates its correction a second ahead. With `namespaced`
    the topics carry the robot's name; otherwise the frames do. `error` is added to what it finds.
    """

    def __init__(self, world, name, start, seed=0, noise=0.02, namespaced=False, **options):
        self._topics, self._frames = (f"/{name}", "") if namespaced else ("", f"{name}/")
        self._random, self._noise = random.Random(seed), noise
        self._scales = [1 + self._random.choice((-0.03, 0.03)) for _ in range(2)]
        self._odometry, self._steps = (0j, 0.0), self._random.randrange(25)
        self.localises, self.error = True, 0j
        super().__init__(world, name, start, **options)

    def _advertise(self, node):
        self._out = node.create_publisher(TFMessage, f"{self._topics}/tf", 100)
        fixed = transform(0, f"{self._frames}base_footprint", f"{self._frames}base_link", 0j, 0.0)
        fixed.transform.translation.z = 0.01
        static = node.create_publisher(TFMessage, f"{self._topics}/tf_static", LATCHED)
        static.publish(TFMessage(transforms=[fixed]))

    def _report(self, now):
        (place, heading), (velocity, turn_rate) = self._odometry, self._twist
        place += self._scales[0] * STEP * velocity * cmath.exp(1j * heading)
        heading += self._scales[1] * STEP * turn_rate
        self._odometry, self._steps = (place, heading), self._steps + 1
        odom = f"{self._frames}odom"
        if self._steps % 25 == 0 and self.localises:
            x, y, yaw = (self._random.gauss(0, self._noise * scale) for scale in (1, 1, 0.5))
            turn = self.heading + yaw - heading
            origin = self.place + self.error + complex(x, y) - place * cmath.exp(1j * turn)
            self._out.publish(TFMessage(transforms=[transform(now + 1, "map", odom, origin, turn)]))
        link = transform(now, odom, f"{self._frames}base_footprint", place, heading)
        self._out.publish(TFMessage(transforms=[link]))
