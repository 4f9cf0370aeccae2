"""How colcon installs this package. pip uses the repository's pyproject.toml instead."""

from pathlib import Path

from setuptools import find_namespace_packages, setup

NAME = "stl_agc_bringup"


def shared(folder: str) -> list[tuple[str, list[str]]]:
    """Return the data_files that copy a folder of links, or a link to one, into share/."""
    files = sorted(path for path in Path(folder).rglob("*.*") if path.suffix != ".pyc")
    return [(f"share/{NAME}/{path.parent}", [str(path)]) for path in files]


setup(
    name=NAME,
    version="1.0.0",
    packages=find_namespace_packages(include=[f"{NAME}*"], exclude=["*.__pycache__"]),
    package_data={"": ["*.*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *shared("config"),
        *shared("launch"),
        *shared("rviz"),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "markers = stl_agc_bringup.nodes.markers:main",
            "mission = stl_agc_bringup.nodes.mission:main",
            "player = stl_agc_bringup.nodes.player:main",
            "recorder = stl_agc_bringup.nodes.recorder:main",
            "stl-agc = stl_agc_bringup.cli:main",
        ]
    },
)
