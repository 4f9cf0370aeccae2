"""The age of a pose, from a stamp whose clock may differ from this computer's."""

from __future__ import annotations

import math

from stl_agc_controller.stopping.causes import USE_SIM_TIME, Stop
from stl_agc_core.geometry.poses import AHEAD, DRIFT, FOREIGN


class PoseAge:
    """Reads the stamps of one topic.

    Stamps from our own clock give the age. Zero stamps, and those from another clock, leave it at
    the `usual` delay. In between lie stamps some seconds old: a late pose and a slow clock look
    alike there, so they are refused.
    """

    def __init__(
        self, topic: str, patience: float, usual: float, least: float = 0.0, shared: bool = False
    ) -> None:
        """Refuse poses later than `usual` by `patience`, and report no age below `least`.

        With `shared` the sender judges our stamps by its clock too, so no other clock will do.
        """
        self._topic, self._patience, self._shared = topic, patience, shared
        self._usual, self._least = usual, least
        self._last, self._clock = -math.inf, -math.inf
        self._offset: float | None = None
        self._was_on_time = False
        self.note = ""
        """What is odd about the stamps, but harmless."""

    def age(self, stamp: float, clock: float) -> float | Stop:
        """Return the age of a pose that arrives at `clock`, or why it is of no use."""
        if not stamp:
            self.note = f"{self._topic} has no stamps: its poses are timed by their arrival"
            return self._usual
        if self._last - FOREIGN < stamp <= self._last:
            return Stop("frozen_pose", f"the stamps on {self._topic} do not advance")
        lag, elapsed = clock - stamp, clock - self._clock
        self._last, self._clock = stamp, clock
        if -AHEAD <= lag <= self._usual + self._patience:
            self._was_on_time, self._offset, self.note = True, None, ""
            return max(lag, self._least)
        if self._was_on_time and 0 < lag < FOREIGN:
            return Stop("stale_pose", f"the poses on {self._topic} arrive {lag:.2f} s late")
        off = f"{abs(lag):.2f} s {'behind' if lag > 0 else 'ahead of'} this computer's clock"
        if self._shared or 0 < lag < FOREIGN:
            remedy = f"Synchronise the clocks with chrony. For a simulator, {USE_SIM_TIME}."
            return Stop("clock", f"the stamps on {self._topic} are {off}. {remedy}")
        if self._offset is None or abs(lag - self._offset) > FOREIGN:
            self._offset = lag
            self.note = f"the stamps on {self._topic} are {off}: poses are timed by their arrival"
        self._offset = min(lag, self._offset + DRIFT * min(elapsed, FOREIGN))
        if (late := lag - self._offset) > self._patience:
            return Stop("stale_pose", f"the poses on {self._topic} arrive {late:.2f} s late")
        return self._usual + late
