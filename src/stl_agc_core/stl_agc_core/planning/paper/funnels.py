"""The design of one funnel: it holds the agent where it starts, and is inside the goal by t*."""

from __future__ import annotations

import math
from dataclasses import dataclass

from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.planning.widths import within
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


def paper_funnel(brief: Brief, fixed: FunnelOverrides) -> Funnel:
    """Return the paper's exponential funnel."""
    rho_max = max(0.9 * brief.rho_opt, (brief.rho_start + brief.rho_opt) / 2)
    rho_max, r, gamma_inf = _final_levels(brief, fixed, rho_max, 0.1, 0.2)
    gamma_0 = _initial_width(brief, fixed, rho_max, r, 1.2 * (rho_max - brief.rho_worst))
    return _closing(rho_max, r, gamma_0, gamma_inf, brief.t_star)


def _final_levels(
    brief: Brief, fixed: FunnelOverrides, rho_max: float, r_share: float, tail_share: float
) -> tuple[float, float, float]:
    """Return rho_max, r and gamma_inf."""
    if fixed.rho_max is not None:
        rho_max = within("rho_max", fixed.rho_max, max(0.0, brief.rho_start), brief.rho_opt)
    r = r_share * rho_max if brief.t_star else min(r_share * rho_max, brief.rho_start / 4)
    if fixed.r is not None:
        r = within("r", fixed.r, 0.0, rho_max if brief.t_star else min(rho_max, brief.rho_start))
    widest = min(rho_max - r, fixed.gamma_0 or math.inf)
    if fixed.gamma_inf is not None:
        return rho_max, r, within("gamma_inf", fixed.gamma_inf, 0.0, widest)
    return rho_max, r, widest * (1 - tail_share) if brief.t_star else widest


def _initial_width(
    brief: Brief, fixed: FunnelOverrides, rho_max: float, r: float, wanted: float
) -> float:
    if fixed.gamma_0 is not None:
        most = math.inf if brief.t_star else rho_max - r + 1e-12
        return within("gamma_0", fixed.gamma_0, max(0.0, rho_max - brief.rho_start), most)
    return max(wanted, 1.2 * (rho_max - r)) if brief.t_star else rho_max - r


def _closing(rho_max: float, r: float, gamma_0: float, gamma_inf: float, t_star: float) -> Funnel:
    """Put the edge at r at t*: l = -ln((rho_max - r - gamma_inf) / (gamma_0 - gamma_inf)) / t*."""
    first, final = gamma_0 - gamma_inf, rho_max - r - gamma_inf
    decay = math.log(first / final) / t_star if first > final and t_star else 0.0
    return Funnel(rho_max, gamma_0, gamma_inf, decay)
