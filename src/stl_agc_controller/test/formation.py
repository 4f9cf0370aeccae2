"""A leader and a wing that holds an offset in the leader's frame, for the tests of teams."""

from stl_agc_core.scenario.loader import scenario_from_dict

AGENTS = {
    "leader": {
        "start": [0, 0, 0],
        "task": "G[11,12] (norm(p - [0.6, 0]) <= 0.1 and abs(theta - 0.5) <= 0.2)",
    },
    "wing": {
        "start": [0, 0.8, 0],
        "task": "G[4,12] (norm(p - leader.p - "
        "[-0.6 * sin(leader.theta), 0.6 * cos(leader.theta)]) <= 0.2)",
    },
}


def formation(agents=AGENTS, **keys):
    model = {"type": "omni", "wheel_radius": 0.05, "body_radius": 0.15, "max_wheel_speed": 12}
    content = {"version": 1, "rate": 25, "defaults": {"model": model}, "agents": agents}
    return scenario_from_dict({**content, **keys})
