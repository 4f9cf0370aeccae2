"""The velocity that the sampled law asks for.

rho is concave and 1 at the aim, so the deficit D = 1 - rho falls at least in proportion along the
straight line to the aim. The velocity kappa (aim - x) therefore gives dD/dt <= -kappa D, whatever
the goal's shape and units, and needs no gradient. kappa makes D follow a reference R(t) that runs
ahead of the funnel's lower edge.
"""

from __future__ import annotations

from typing import NamedTuple

from stl_agc_core.contracts.contract import Leg
from stl_agc_core.contracts.funnel import Funnel, excess
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Value, clip, traced

_CRUISE = 0.75
"""The share of its speed at which an agent sets off when safety may hold it up later."""


class Reference(NamedTuple):
    """R(t) = floor + a curve of a funnel's form, which is straight until `ramp_end`."""

    floor: Value
    knee: Value
    decay: Value
    ramp_end: Value

    def at(self, t: Value) -> tuple[Value, Value]:
        """Return R(t), and the rate at which it falls."""
        above, rate = excess(t - self.ramp_end, self.knee, self.decay, traced)
        return self.floor + above, rate


def wanted_velocity(
    t: Value, rho: Value, way: Vector, reference: Reference, response: float, inertia: Value = 0.0
) -> list[Value]:
    """Return kappa (aim - x), where kappa = clip((-dR/dt + (D - R) / tau) / D, 0, 1 / tau).

    With the model's `inertia` for that way, kappa stays below 1 / sqrt(tau^2 + inertia): braking
    then takes at most half of the acceleration limit.
    """
    deficit = 1 - rho
    target, rate = reference.at(t)
    wanted = (rate + (deficit - target) / response) / traced.maximum(deficit, 1e-9)
    kappa = clip(wanted, 0.0, 1 / traced.sqrt(response * response + inertia))
    return [kappa * part for part in way]


def reference_for(leg: Leg, t: float, rho: float, response: float, brisk: float = 0.0) -> Reference:
    """Return the reference for an agent that is at `rho` at time t.

    It is the funnel's own curve, moved ahead in time so that it starts where the agent is. With
    `brisk`, the seconds that the way takes at the input limits, it runs ahead at a steady speed.
    """
    funnel = leg.funnel
    floor = floor_of(funnel)
    above = 1 - rho - floor
    if above <= 0:
        return Reference(floor, 0.0, 0.0, t)
    if brisk:
        rate = above / min(brisk / _CRUISE, max(leg.arrive - t, response) / 2)
        knee = min(above, 2 * response * rate)
        return Reference(floor, knee, 0.5 / response, t + (above - knee) / rate)
    if not funnel.top_rate:  # a funnel that does not close: ease towards the aim
        return Reference(floor, above, 0.25 / response, t)
    lead = max(0.0, funnel.time_of(above) - (t - leg.begin))
    ramp_end = leg.begin + funnel.ramp - lead
    if funnel.decay * response <= 1:
        return Reference(floor, funnel.knee, funnel.decay, ramp_end)
    # The law cannot follow a tail steeper than 1 / tau, so the reference bends earlier.
    knee = min(above, funnel.top_rate * response)
    return Reference(floor, knee, 1 / response, t + (above - knee) / funnel.top_rate)


def floor_of(funnel: Funnel) -> float:
    """Return the deficit at which the agent comes to rest: just under the upper edge."""
    return 1 - funnel.rho_max + 0.05 * funnel.gamma_inf


def room_needed(error: float, drift: float, response: float, delay: float) -> float:
    """Return how far D can pass R: 3 e + d (tau + 3 delay). The method page has the proof.

    The pose's error e, and the drift d per second that the observer misses, are in units of rho.
    """
    return 3 * error + drift * (response + 3 * delay)
