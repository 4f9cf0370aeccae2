"""`wheel_order`, `wheel_signs` and `twist_matrix`: read, applied and undone."""

import pytest

from stl_agc_core.errors import ScenarioError
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_core.scenario.wired import as_meant, as_wired

SKEW = [[0, 2, 0], [1, 0, 0], [0, 1, -1]]


def command(**keys):
    agent = {"start": [0, 0, 0], "task": "F[0,9] (x >= 1)", "command": keys}
    return scenario_from_dict({"agents": {"a": agent}}).agents["a"].command


@pytest.mark.parametrize(
    ("keys", "sent"),
    [
        ({}, [1, 2, 3]),
        ({"type": "WheelSpeeds", "wheel_order": [1, 2, 0], "wheel_signs": [-1, 1, 1]}, [-2, 3, 1]),
        ({"twist_matrix": SKEW}, [4, 1, -1]),
    ],
)
def test_what_is_sent_reads_back_as_what_was_meant(keys, sent):
    assert as_wired([1, 2, 3], command(**keys)) == sent
    assert as_meant(sent, command(**keys)) == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"wheel_order": [1, 0, 2]}, "only wheel speeds"),
        ({"type": "WheelSpeeds", "wheel_order": [1, 2, 3]}, "Name each of 0 to 2 once"),
        ({"type": "WheelSpeeds", "twist_matrix": SKEW}, "no twist"),
        ({"twist_matrix": [[0, 0, 0]] * 3}, "removes a direction"),
    ],
)
def test_a_correction_that_cannot_work_is_refused(keys, words):
    with pytest.raises(ScenarioError, match=words):
        command(**keys)
