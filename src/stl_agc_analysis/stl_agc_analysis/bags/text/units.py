"""The units that a table's headings may state."""

from __future__ import annotations

import math
import re

TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 10**9),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "milliseconds"), 10**6),
    **dict.fromkeys(("us", "μs", "usec", "usecs", "micros", "microseconds"), 10**3),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanoseconds"), 1),
    **dict.fromkeys(("min", "minutes"), 60 * 10**9),
    **dict.fromkeys(("h", "hr", "hours"), 3600 * 10**9),
}
"""In nanoseconds."""

_SIZES = {
    "m|met(?:er|re)s?": (1.0, "m"),
    "cm|centimet(?:er|re)s?": (0.01, "m"),
    "mm|millimet(?:er|re)s?": (0.001, "m"),
    "um|μm": (1e-6, "m"),
    "km|kilomet(?:er|re)s?": (1000.0, "m"),
    "in|inch|inches": (0.0254, "m"),
    "ft|feet": (0.3048, "m"),
    "rad|radians?": (1.0, "rad"),
    "mrad": (0.001, "rad"),
    "deg|degrees?|°": (math.pi / 180, "rad"),
    "mps": (1.0, "m/s"),
    "kmh|kph|kmph": (1 / 3.6, "m/s"),
    "mph": (0.44704, "m/s"),
    "kn|kt|kts|knots": (1852 / 3600, "m/s"),
    "dps": (math.pi / 180, "rad/s"),
    "rpm": (math.tau / 60, "rad/s"),
}
_RATE = re.compile(r"([^/]+)/([a-z]+)(?:\^?([23]))?")


def in_si(unit: str) -> tuple[float, str] | None:
    """Return the size and the SI unit of a length, an angle or a rate of either."""
    unit = unit.replace(" ", "")
    if (rate := _RATE.fullmatch(unit)) and rate[2] in TIME_UNITS and (base := in_si(rate[1])):
        size = base[0] / (TIME_UNITS[rate[2]] / 10**9) ** int(rate[3] or 1)
        return size, f"{base[1]}/s" + (f"^{rate[3]}" if rate[3] else "")
    return next((size for form, size in _SIZES.items() if re.fullmatch(form, unit)), None)
