"""Every quality of service that the project uses, named once."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

SENSOR = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribing to poses and commands: it matches a publisher of any quality."""

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribing to /clock."""

TRANSFORMS = QoSProfile(depth=400, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribing to /tf, where many publishers' messages must not push each other out."""

COMMAND = QoSProfile(depth=1)
"""For publishing commands: it matches reliable and best-effort bases, and queues nothing."""

RELIABLE = QoSProfile(depth=10)
"""Status, diagnostics, the reset, and the simulator's ticks and poses."""

LOSSLESS = QoSProfile(depth=2000)
"""Lock-step and replay: a reader may lag, and must miss nothing."""

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For publishing what a late subscriber needs the last of: mission, anchor, emergency stop."""

HISTORY = QoSProfile(depth=256, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Contracts and events; also for subscribing to a latched topic that has several publishers."""
