"""The core's folders import only from those before them, so there is no circle either."""

import ast
import graphlib
from pathlib import Path

import stl_agc_core

ROOT = Path(stl_agc_core.__file__).parent
LAYERS = [
    *("errors", "numerics", "geometry", "formula", "monitor", "models", "scenario", "contracts"),
    *("motion", "proof", "safety", "planning", "control", "judging", "checking"),
]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}


def imported_by(path):
    """The core's modules that a file imports anywhere: in functions and for types too."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: a relative import would hide from this test"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                names.add(inner if inner.removeprefix("stl_agc_core.") in FILES else node.module)
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    assert not [name for name in names if name.startswith("stl_agc") and "_core" not in name]
    return {name.partition(".")[2] for name in names if name.startswith("stl_agc_core.")}


def test_every_folder_has_its_layer():
    assert {name.partition(".")[0] for name in FILES} == set(LAYERS)


def test_no_import_runs_up():
    def layer(name):
        return LAYERS.index(name.partition(".")[0])

    upward = [
        f"{name} imports {other}"
        for name, path in FILES.items()
        for other in imported_by(path)
        if layer(other) > layer(name)
    ]
    assert not upward


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: imported_by(path) for name, path in FILES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)
