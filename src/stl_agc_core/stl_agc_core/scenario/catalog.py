"""The scenarios that come with the product, by name."""

from __future__ import annotations

from pathlib import Path

from stl_agc_core.errors import ScenarioError
from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.scenario.map_files import image_of
from stl_agc_core.scenario.yaml_text import read_tree


def shipped_scenarios() -> dict[str, Path]:
    """Return each file of `config/` by name. In a checkout, `shipped` is a link to that folder."""
    folder = Path(__file__).with_name("shipped").resolve()
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def describe(file: Path) -> str:
    """Return a shipped scenario's first line, which is a comment that says what it shows."""
    return file.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def map_files(file: Path) -> list[Path]:
    """Return the files of a shipped scenario's map, relative to the scenario."""
    safety = read_tree(file.read_text(encoding="utf-8"), str(file)).section("safety")
    if "map" not in safety:
        return []
    description = file.parent / safety["map"]
    return [path.relative_to(file.parent) for path in (description, image_of(description))]


def find_scenario(source: str | Path) -> Path:
    """Return the file at the path or, where there is none, the shipped scenario of that name."""
    name, shipped = str(source), shipped_scenarios()
    try:
        path = Path(name).expanduser() if name.startswith("~/") else Path(name)
        if path.exists() and not path.is_dir():
            return path
        if name in shipped:
            return shipped[name]
        if name and path.is_dir():
            raise ScenarioError("this is a folder, not a scenario", "Name a .yaml file.", name)
        beside = [name + end for end in (".yaml", ".yml") if Path(name + end).is_file()]
    except OSError as error:
        cause = f"cannot reach the file: {error.strerror}"
        raise ScenarioError(cause, "Check the path.", name[:200]) from None
    cause = "there is no such file, and no shipped scenario has this name"
    remedy = f"Did you mean `{beside[0]}`?" if beside else suggestion(name, shipped)
    raise ScenarioError(cause, remedy, name or "''")
