"""What a scenario's conditions cost a robot in room and in speed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

from stl_agc_core.geometry.floor import Floor
from stl_agc_core.geometry.shapes import Disc
from stl_agc_core.models import WheeledModel
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.scenario.spec import Scenario

NOISE_DEVIATIONS = 3.0
"""How many standard deviations of noise a margin holds."""
LEAST_MARGIN = 0.002
"""Metres that are kept even in ideal conditions."""
GREATEST_RATE = 5.0
"""The cap on lambda, in 1/s: no real loop is as quick as one whose conditions were left out."""
WIDEST_CONE = 0.7
"""The sine of the bearing error, at contact, to which the speed limit holds a robot."""
DRIFT_LAG = 0.25
"""Seconds squared: the distance lost per m/s^2 of change in a drift that is being cancelled."""


@dataclass(frozen=True)
class Margins:
    """One robot's allowances, in SI units."""

    body: float
    speed: float
    """The speed that the robot does not pass: its base's, or less if its loop is slow."""
    cruise: float
    """A speed that it reaches in every direction."""
    acceleration: float
    dead_band: float
    rate: float
    """lambda, the same for the whole fleet: no gap shrinks faster than exp(-lambda t)."""
    period: float
    lag: float
    noise: float
    """The bound on the error of a position."""
    slip: float
    """The bound on the angle between a command and the motion that it gives."""
    drift: float
    """The distance by which coupling may carry the robot before it is cancelled."""

    @property
    def overrun(self) -> float:
        """How far the robot may go on after a tick: for a period, then while it comes to rest."""
        return self.speed * (self.period + self.lag + self.speed / (2 * self.acceleration))

    def margin(self, limit: float, other: Margins | None = None) -> float:
        """Return what is added to the least distance `limit` from a fixed point or from `other`.

        A lagging base cuts a bend: its position is a mean of points that keep the distance R, so
        it keeps sqrt(R^2 - (speed lag)^2).
        """
        speed, noise, drift = self.speed, self.noise, self.drift
        if other:
            speed, drift = speed + other.speed, drift + other.drift
            noise = math.hypot(noise, other.noise)
        return LEAST_MARGIN + noise + drift + math.hypot(limit, speed * self.lag) - limit

    @property
    def wall_margin(self) -> float:
        """What is added to the body's radius at the arena's edge, where no bend is cut."""
        return LEAST_MARGIN + self.noise + self.drift


def robots_of(scenario: Scenario) -> list[str]:
    """Return the names of the agents that have a body, and to which `safety` applies."""
    return [
        name for name, agent in scenario.agents.items() if isinstance(agent.model, WheeledModel)
    ]


def margins_of(scenario: Scenario, name: str) -> Margins:
    """Return the allowances of one of `robots_of(scenario)`."""
    agent, safety = scenario.agents[name], scenario.safety
    return _margins(
        agent.model,
        scenario.conditions,
        scenario.period,
        safety.separation or math.inf,
        _sharpest(safety.floor),
        abs(agent.coupling) * len(agent.neighbors),
    )


@lru_cache(maxsize=256)
def _margins(
    model: WheeledModel,
    conditions: Conditions,
    period: float,
    separation: float,
    least_radius: float,
    coupling: float,
) -> Margins:
    lag, braking = conditions.motor_lag, model.max_acceleration
    rate = min(GREATEST_RATE, 1 / (conditions.delay + period + 2 * lag))
    speed = min(
        model.top_speed,
        speed_within(WIDEST_CONE * separation, conditions.delay + 2 * (period + lag), braking),
        speed_within(WIDEST_CONE * (least_radius + model.footprint), period + lag, 2 * braking),
    )
    if speed == math.inf:  # an unlimited base between walls
        speed = 1e3
    cruise = min(model.sure_speed, speed)
    return Margins(
        body=model.footprint,
        speed=speed,
        cruise=cruise,
        acceleration=braking,
        dead_band=model.min_speed,
        rate=rate,
        period=period,
        lag=lag,
        noise=NOISE_DEVIATIONS * conditions.position_noise,
        slip=min(0.03 + NOISE_DEVIATIONS * conditions.heading_noise, 0.3),
        drift=DRIFT_LAG * coupling * min(cruise, 2 * model.footprint),
    )


@lru_cache(maxsize=16)
def _sharpest(floor: Floor) -> float:
    """Return the least radius of anything on the floor that a robot may have to go round."""
    radii = [shape.radius if isinstance(shape, Disc) else 0.0 for shape in floor.obstacles]
    return 0.0 if floor.map else min(radii, default=math.inf)


def speed_within(distance: float, seconds: float, braking: float) -> float:
    """Return the speed v at which v seconds + v^2 / braking equals the distance."""
    if distance == math.inf:
        return math.inf
    return 2 * distance / (seconds + math.sqrt(seconds * seconds + 4 * distance / braking))
