"""Who is blamed when no pose was read: the poses, or the controller's own loop."""

import pytest

from stl_agc_controller.stopping.causes import Stop
from stl_agc_controller.stopping.overrun import OverrunBlame


@pytest.mark.parametrize(
    ("ticks", "blamed"),
    [
        ([(0.0, None), (0.04, "stale_pose")], "stale_pose"),
        ([(0.0, None), (0.32, "stale_pose"), (0.36, "stale_pose")], "overrun"),
        ([(0.0, None), *((0.32 + 0.04 * n, "stale_pose") for n in range(12))], "stale_pose"),
        ([(0.0, "stale_pose"), (0.32, "stale_pose")], "stale_pose"),
        ([(0.0, None), (0.32, "invalid_pose")], "invalid_pose"),
    ],
    ids=["on time", "busy", "silent afterwards too", "silent before", "a bad pose"],
)
def test_only_a_silence_that_the_loops_own_gap_explains_is_an_overrun(ticks, blamed):
    blame = OverrunBlame(period=0.04, timeout=0.25, settle=0.1)
    causes = [blame.tick(now, cause and Stop(cause, "")) for now, cause in ticks]
    assert causes[-1].cause == blamed
