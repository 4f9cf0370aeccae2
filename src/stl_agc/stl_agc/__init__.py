"""Signal temporal logic missions for robots and other coupled systems, without ROS.

The names in `__all__` are the whole public interface. The `stl_agc_*` packages behind them may
change between releases.
"""

from stl_agc._missions import Result, analyze, check, simulate
from stl_agc._signals import evaluate
from stl_agc_core import __version__
from stl_agc_core.checking.assessment import Assessment, Finding
from stl_agc_core.contracts.events import Event
from stl_agc_core.errors import (
    BagError,
    FormulaError,
    RunError,
    ScenarioError,
    StlAgcError,
    TaskError,
)
from stl_agc_core.judging.outcome import AgentOutcome, Breach, Outcome
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.catalog import shipped_scenarios
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict, scenario_from_text
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.runs import Runs

__all__ = [
    "AgentOutcome",
    "Assessment",
    "BagError",
    "Breach",
    "Evaluation",
    "Event",
    "Finding",
    "FormulaError",
    "Outcome",
    "Result",
    "RunError",
    "Runs",
    "Scenario",
    "ScenarioError",
    "StlAgcError",
    "TaskError",
    "Trace",
    "__version__",
    "analyze",
    "check",
    "evaluate",
    "load_scenario",
    "scenario_from_dict",
    "scenario_from_text",
    "shipped_scenarios",
    "simulate",
]
