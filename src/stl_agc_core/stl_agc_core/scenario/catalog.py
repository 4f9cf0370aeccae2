"""The scenarios that come with the product, by name."""

from __future__ import annotations

import os
from pathlib import Path

from stl_agc_core.errors import ScenarioError
from stl_agc_core.scenario.tree import suggestion


def shipped_scenarios() -> dict[str, Path]:
    """Return each file of `config/` by name. In a checkout, `shipped` is a link to that folder."""
    folder = Path(__file__).with_name("shipped").resolve()
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def find_scenario(source: str | Path) -> Path:
    """Return the file at the path or, where there is none, the shipped scenario of that name."""
    name = os.path.expanduser(source)
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    shipped = shipped_scenarios()
    if name in shipped:
        return shipped[name]
    if os.path.isdir(name):
        raise ScenarioError("this is a folder, not a scenario", "Name a .yaml file.", name)
    beside = [name + suffix for suffix in (".yaml", ".yml") if os.path.isfile(name + suffix)]
    raise ScenarioError(
        "there is no such file, and no shipped scenario has this name",
        suggestion(name, beside or shipped, "shipped scenarios"),
        name or "''",
    )
