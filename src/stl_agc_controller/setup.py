"""How colcon installs this package. pip uses the repository's pyproject.toml instead."""

from setuptools import find_namespace_packages, setup

NAME = "stl_agc_controller"

setup(
    name=NAME,
    version="1.0.0",
    packages=find_namespace_packages(include=[f"{NAME}*"], exclude=["*.__pycache__"]),
    package_data={"": ["*.*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "controller = stl_agc_controller.nodes.controller:main",
            "coupling = stl_agc_controller.nodes.coupling:main",
            "monitor = stl_agc_controller.nodes.monitor:main",
            "watchdog = stl_agc_controller.nodes.watchdog:main",
        ]
    },
)
