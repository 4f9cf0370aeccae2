"""Times of receipt on /clock, through a reset before the mission and one in it."""

from stl_agc_bringup.recording.simulated_receipts import SimulatedReceipts

SECOND = 10**9


def test_a_bag_holds_one_run_of_the_clock():
    receipts = SimulatedReceipts()
    receipts.tell(10, 500 * SECOND)
    receipts.add(11, "fixed link", latched=True)
    receipts.add(12, "pose before the reset", latched=False)
    receipts.tell(20, 1 * SECOND)
    receipts.add(19, "read late, but before the reset too", latched=False)
    receipts.add(21, "too old to matter", latched=False)
    for real, told in ((30, 60), (40, 61)):
        receipts.tell(real, told * SECOND)
    receipts.add(35, "pose", latched=False)
    receipts.in_mission = True
    assert list(receipts.take()) == [(SECOND, "fixed link"), (60 * SECOND, "pose")]

    receipts.tell(50, 0)
    receipts.tell(60, 70 * SECOND)
    for real, message in ((45, "last pose"), (55, "pose of another run")):
        receipts.add(real, message, latched=False)
    receipts.add(55, "why it stopped", latched=True)
    assert receipts.cut_short
    assert list(receipts.take()) == [(61 * SECOND, "why it stopped"), (61 * SECOND, "last pose")]
