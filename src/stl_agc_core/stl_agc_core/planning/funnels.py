"""The design of one funnel: it holds the agent where it starts, and is inside the goal by t*."""

from __future__ import annotations

import math
from dataclasses import dataclass

from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.errors import TaskError
from stl_agc_core.scenario.spec import FunnelOverrides


@dataclass(frozen=True)
class Brief:
    """What a funnel is designed from. Levels are in the goal's units of rho."""

    rho_start: float
    rho_worst: float
    """The least rho that the agent may start at, given noise and the funnel before this one."""
    rho_opt: float
    t_star: float
    """Seconds from the funnel's start."""
    noise: float = 0.0
    """The standard deviation of the measured rho."""
    top_rate: float = math.inf
    """How fast the inputs can raise rho, per second."""
    detours: bool = False
    """Whether safety may hold the agent up, so that the edge should rise as late as it can."""
    run_up: float = 0.0
    """How far rho falls behind `top_rate` while the agent gathers speed."""


def paper_funnel(brief: Brief, fixed: FunnelOverrides) -> Funnel:
    """Return the paper's exponential funnel."""
    rho_max = max(0.9 * brief.rho_opt, (brief.rho_start + brief.rho_opt) / 2)
    rho_max, r, gamma_inf = _final_levels(brief, fixed, rho_max, 0.1, 0.2)
    gamma_0 = _initial_width(brief, fixed, rho_max, r, 1.2 * (rho_max - brief.rho_worst))
    return _closing(rho_max, r, gamma_0, gamma_inf, brief.t_star, math.inf)


def sampled_funnel(brief: Brief, fixed: FunnelOverrides) -> Funnel:
    """Return a funnel that leaves room for the noise, and closes no faster than inputs allow."""
    quiet = max(0.2, 1 - 4 * brief.noise)
    rho_max, r, gamma_inf = _final_levels(brief, fixed, 0.99, 0.1 * quiet, 0.15 * quiet)
    width, t_star = rho_max - r, brief.t_star
    distance = max(rho_max - brief.rho_start, 0.0)
    wanted = max(1.2 * distance + width + brief.run_up, rho_max - brief.rho_worst + 0.1 * distance)
    if brief.detours and t_star:
        late = 0.7 * brief.top_rate * t_star if brief.top_rate < math.inf else 3 * distance
        wanted = max(wanted, width + late)
    least = 1.02 * distance + 0.1 + 4 * brief.noise + brief.run_up
    affordable = width + 0.95 * brief.top_rate * t_star if t_star else math.inf
    gamma_0 = _initial_width(brief, fixed, rho_max, r, min(wanted, max(affordable, least)))
    needed = (gamma_0 - width) / t_star if t_star else 0.0
    eager = 1.1 * needed if brief.detours else max(1.3 * needed, brief.top_rate / 2)
    rate = max(min(eager, brief.top_rate), 1.02 * needed)
    return _closing(rho_max, r, gamma_0, gamma_inf, t_star, rate)


def _final_levels(
    brief: Brief, fixed: FunnelOverrides, rho_max: float, r_share: float, tail_share: float
) -> tuple[float, float, float]:
    """Return rho_max, r and gamma_inf."""
    if fixed.rho_max is not None:
        rho_max = _within("rho_max", fixed.rho_max, max(0.0, brief.rho_start), brief.rho_opt)
    r = r_share * rho_max if brief.t_star else min(r_share * rho_max, brief.rho_start / 4)
    if fixed.r is not None:
        r = _within("r", fixed.r, 0.0, rho_max if brief.t_star else min(rho_max, brief.rho_start))
    widest = min(rho_max - r, fixed.gamma_0 or math.inf)
    if fixed.gamma_inf is not None:
        return rho_max, r, _within("gamma_inf", fixed.gamma_inf, 0.0, widest)
    return rho_max, r, widest * (1 - tail_share) if brief.t_star else widest


def _initial_width(
    brief: Brief, fixed: FunnelOverrides, rho_max: float, r: float, wanted: float
) -> float:
    if fixed.gamma_0 is not None:
        most = math.inf if brief.t_star else rho_max - r + 1e-12
        return _within("gamma_0", fixed.gamma_0, max(0.0, rho_max - brief.rho_start), most)
    return max(wanted, 1.2 * (rho_max - r)) if brief.t_star else rho_max - r


def _within(name: str, value: float, low: float, high: float) -> float:
    if not low < value < high:
        raise TaskError(
            f"the funnel's {name} = {value:g} must lie between {low:.4g} and {high:.4g}",
            "Change it, or leave it to the design.",
        )
    return value


def _closing(
    rho_max: float, r: float, gamma_0: float, gamma_inf: float, t_star: float, rate: float
) -> Funnel:
    """Put the lower edge at r at t*, rising no faster than `rate`.

    l = -ln((rho_max - r - gamma_inf) / (gamma_0 - gamma_inf)) / t* does so with no ramp.
    """
    first, final = gamma_0 - gamma_inf, rho_max - r - gamma_inf
    if first <= final or not t_star:
        return Funnel(rho_max, gamma_0, gamma_inf, 0.0)
    decay = math.log(first / final) / t_star
    if decay * first <= rate:
        return Funnel(rho_max, gamma_0, gamma_inf, decay)
    low, knee = final, first
    for _ in range(50):  # the time to reach `final` grows with the height of the knee
        middle = math.sqrt(low * knee)
        if (first - middle + middle * math.log(middle / final)) / rate < t_star:
            low = middle
        else:
            knee = middle
    return Funnel(rho_max, gamma_0, gamma_inf, rate / low, (first - low) / rate)
