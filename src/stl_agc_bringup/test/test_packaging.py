"""The wheel, the ROS manifests and the checkout's own launcher."""

import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree as ET

import pytest

ROOT = Path(__file__).resolve().parents[3]
PACKAGES = sorted(path.parent for path in ROOT.glob("src/*/setup.py"))
ROSDEP_KEYS = {
    "PIL": "python3-pil",
    "lark": "python3-lark-parser",
    **dict.fromkeys(("mcap", "lz4", "zstandard"), "mcap-ros2-support"),  # which brings all three
    "rosbags": "python3-rosbags-pip",
    "ruamel": "python3-ruamel.yaml",
    **{
        name: f"python3-{name}"
        for name in ("matplotlib", "numpy", "rich", "scipy", "sympy", "transforms3d", "yaml")
    },
}
LAYERS = {"_core": 0, "_ros": 1, "_analysis": 1, "_controller": 2, "_sim": 2, "": 3, "_bringup": 4}


def imported_by(package):
    """Return the top-level modules that a package's source imports from outside itself."""
    folders = list(package.glob("stl_agc*/"))
    names = set()
    for path in (path for folder in folders for path in folder.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module.split(".")[0])
    return names - sys.stdlib_module_names - {folder.name for folder in folders}


@pytest.mark.parametrize("package", PACKAGES, ids=lambda path: path.name)
def test_the_manifest_declares_every_import(package):
    declared = {key.text for key in ET.parse(package / "package.xml").iter("exec_depend")}
    declared.add("mujoco")  # optional, and asked for by name when it is missing
    assert {ROSDEP_KEYS.get(name, name) for name in imported_by(package)} - declared == set()


@pytest.mark.parametrize("package", PACKAGES, ids=lambda path: path.name)
def test_imports_point_one_way(package):
    own = LAYERS[package.name.removeprefix("stl_agc")]
    not_below = {f"stl_agc{name}" for name, layer in LAYERS.items() if layer >= own}
    assert not imported_by(package) & not_below


def test_every_file_gives_the_same_version():
    files = [ROOT / "pyproject.toml", ROOT / "CITATION.cff"]
    files += [*ROOT.glob("src/*/package.xml"), *ROOT.glob("src/*/setup.py")]
    pattern = re.compile(r"^\s*<?version\W+(\d+\.\d+\.\d+)", re.MULTILINE)
    assert len({pattern.search(path.read_text(encoding="utf-8"))[1] for path in files}) == 1


@pytest.fixture(scope="module")
def unpacked_wheel(tmp_path_factory):
    wheel = pytest.importorskip("hatchling.builders.wheel")
    folder = tmp_path_factory.mktemp("wheel")
    (built,) = wheel.WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(built) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder) for path in paths}


def test_the_wheel_holds_all_that_is_read_at_run_time(unpacked_wheel):
    places = {
        ROOT / "config": "stl_agc_core/scenario/shipped",
        ROOT / "launch": "stl_agc_bringup/launch",
        ROOT / "src/stl_agc_msgs": "stl_agc_bringup/interfaces",
        **{folder: folder.name for package in PACKAGES for folder in package.glob("stl_agc*/")},
    }
    for source, place in places.items():
        assert files_in(source)
        assert files_in(source) - files_in(unpacked_wheel / place) == set()


def test_the_wheel_checks_a_shipped_scenario_without_ros(unpacked_wheel, tmp_path):
    script = f"""
import runpy, sys
sys.modules["rclpy"] = sys.modules["stl_agc_msgs"] = None
sys.path = [entry for entry in sys.path if not entry.startswith({str(ROOT / "src")!r})]
sys.path.insert(0, {str(unpacked_wheel)!r})
runpy.run_module("stl_agc_bringup", run_name="__main__")
"""
    command = [sys.executable, "-c", script, "check", "five_robots_tight"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Certified" in done.stdout


def launch(checkout, *arguments, **variables):
    """Run a copy of ./stl-agc with no ROS 2 sourced and no package index."""
    environment = {"PATH": os.environ["PATH"], "PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1"}
    if "LD_LIBRARY_PATH" in os.environ:
        environment["LD_LIBRARY_PATH"] = os.environ["LD_LIBRARY_PATH"]
    return subprocess.run(
        [sys.executable, checkout / "stl-agc", *arguments],
        env={**environment, **variables},
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "my checkout"
    folder.mkdir()
    for name in ("stl-agc", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    return folder


def test_a_set_up_that_fails_says_so_and_is_not_taken_for_done(checkout):
    pytest.importorskip("ensurepip")
    done = launch(checkout, "check", "five_robots", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "stl-agc: pip could not install" in done.stderr.splitlines()[-1]
    assert not list(checkout.glob(".stl-agc/*/has-*"))
    assert (checkout / ".stl-agc/COLCON_IGNORE").exists()


def test_a_checkout_that_cannot_hold_its_environment_names_the_way_out(checkout):
    (checkout / ".stl-agc").touch()
    done = launch(checkout, "scenarios")
    assert done.returncode == 2
    assert "Set STL_AGC_ENVIRONMENTS" in done.stderr


def test_a_sourced_ros_for_another_python_is_named(checkout, tmp_path):
    (tmp_path / "ros/lib/python3.99/site-packages/rclpy").mkdir(parents=True)
    done = launch(checkout, "run", "five_robots", AMENT_PREFIX_PATH=str(tmp_path / "ros"))
    assert done.returncode == 2
    assert "needs python3.99" in done.stderr
