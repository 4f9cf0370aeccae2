"""Make ROS 2 and our messages importable, from a sourced installation or from PyPI's wheels."""

from __future__ import annotations

import ctypes
import importlib
import os
import sys
from importlib.util import find_spec
from pathlib import Path

from stl_agc_bringup.environment.message_cache import built_messages, ros_prefixes
from stl_agc_bringup.environment.transform_messages import built_transform_messages
from stl_agc_core.errors import RunError


def ensure_ros() -> None:
    """Make `rclpy`, `stl_agc_msgs` and `tf2_msgs` importable in this process and its children.

    Messages that a colcon workspace provides are used as they are. Otherwise they come from the
    user's cache, where they are built on first use. If the ROS libraries are not on the loader's
    path, which is read only when a process starts, the command starts again with them on it.

    Raises:
        RunError: ROS 2, or a tool that building the messages needs, is missing.

    """
    ensure_rclpy()
    if _package_folder("stl_agc_msgs") is None:
        _use_messages(built_messages())
    if _package_folder("tf2_msgs") is None:
        _use_messages(built_transform_messages())


def ensure_rclpy() -> None:
    """Do the part of `ensure_ros` that builds nothing: ROS's own messages can then be used."""
    rclpy = _package_folder("rclpy")
    if rclpy is None:
        raise RunError(
            "this command needs ROS 2, and Python finds no rclpy",
            "Source a ROS 2 installation or, on Linux x86-64, install stl-agc with its [ros] extra."
            " check, simulate and analyze work without ROS.",
        )
    wheels = _package_folder("ros_wheels_bootstrapper")
    if wheels is not None and wheels.parent != rclpy.parent:
        raise RunError(
            f"two copies of ROS 2 would mix: {rclpy.parent} and the wheels in {wheels.parent}",
            "Use a shell with no ROS 2 sourced, or install stl-agc without its [ros] extra.",
        )
    prefix = next((up for up in rclpy.parents if (up / "share/rclpy").is_dir()), Path(sys.prefix))
    _prepend("AMENT_PREFIX_PATH", prefix)
    _import_rclpy([prefix / "lib", *rclpy.parent.glob("ros_*.libs")])


def is_installed(package: str) -> bool:
    """Return whether ROS 2 has this package."""
    return any((prefix / "share" / package).is_dir() for prefix in ros_prefixes())


def _package_folder(name: str) -> Path | None:
    """Return where a package would be imported from. A bare folder of that name is no package."""
    spec = find_spec(name)
    return Path(spec.origin).resolve().parent if spec and spec.origin else None


def _prepend(variable: str, folder: Path) -> bool:
    """Put a folder on a search path of the environment, and return whether it is new there."""
    entries = [entry for entry in os.environ.get(variable, "").split(os.pathsep) if entry]
    if str(folder) in entries:
        return False
    os.environ[variable] = os.pathsep.join([str(folder), *entries])
    return True


def _import_rclpy(library_folders: list[Path]) -> None:
    try:
        importlib.import_module("rclpy")
    except ImportError as error:
        added = [folder for folder in library_folders if _prepend("LD_LIBRARY_PATH", folder)]
        if added:
            sys.stdout.flush()
            os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
        raise RunError(
            f"rclpy does not load in {sys.executable}: {error}",
            "Run stl-agc with the Python that your ROS 2 was built for.",
        ) from error


def _use_messages(prefix: Path) -> None:
    site = prefix / "python"
    sys.path.append(str(site))
    importlib.invalidate_caches()
    _prepend("PYTHONPATH", site)
    _prepend("LD_LIBRARY_PATH", prefix / "lib")
    _prepend("AMENT_PREFIX_PATH", prefix)
    # ROS opens type support by its bare file name. Children find it on the path above; this
    # process finds it among the libraries that it has already loaded.
    for library in (prefix / "lib").glob("lib*__rosidl_typesupport_*_c.so"):
        ctypes.CDLL(str(library))
