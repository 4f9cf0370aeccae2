"""Build `stl_agc_msgs` on first use, for those who have no colcon workspace."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from stl_agc_core.errors import RunError

_HERE = Path(__file__).resolve().parents[1]
# Inside the wheel, or beside this package in a checkout.
_SOURCES = (_HERE / "interfaces", _HERE.parents[1] / "stl_agc_msgs")
# The generated code is made by these ROS packages, or linked to them.
_BUILT_AGAINST = ("rclpy", "rosidl_generator_py", "rosidl_typesupport_c", "std_msgs")


def built_messages() -> Path:
    """Return the install prefix of the messages, building them if the cache does not have them."""
    source = next((folder for folder in _SOURCES if (folder / "package.xml").is_file()), None)
    if source is None:
        raise RunError(
            "stl_agc_msgs is not built", "Build it with colcon, and source install/setup.bash."
        )
    return cached_build(source, "messages", "the ROS messages")


def cached_build(source: Path, name: str, what: str) -> Path:
    """Return the cache's entry for a package of messages, which is built if it is not there.

    An entry appears by one rename, so it is whole or absent. Of two processes that miss it at
    once, one builds and the other waits.
    """
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "stl_agc"
    entry = cache / f"{name}-{cache_key(source)}"
    if entry.is_dir():
        return entry
    require_build_tools()
    import fcntl

    try:
        cache.mkdir(parents=True, exist_ok=True)
        with entry.with_suffix(".lock").open("w") as lock:
            print(f"stl-agc: building {what} (first use only)", file=sys.stderr)
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not entry.is_dir():
                _build(source, entry)
    except OSError as error:
        raise RunError(
            f"cannot build the ROS messages into {cache}: {error}",
            "Set XDG_CACHE_HOME to a folder that you can write to.",
        ) from error
    return entry


def cache_key(source: Path) -> str:
    """Digest all that a build depends on: the sources, Python, NumPy's ABI and the ROS release."""
    import numpy as np

    facts = (sys.version, sys.base_prefix, sysconfig.get_platform(), np.__version__.split(".")[0])
    digest = hashlib.sha256(repr(facts).encode())
    for path in sorted(source.rglob("*.*")):
        if path.is_file():
            digest.update(repr((path.relative_to(source).as_posix(), path.read_bytes())).encode())
    for package in _BUILT_AGAINST:
        manifests = (prefix / "share" / package / "package.xml" for prefix in ros_prefixes())
        digest.update(next((path.read_bytes() for path in manifests if path.is_file()), b""))
    return digest.hexdigest()[:16]


def require_build_tools() -> None:
    """Raise a RunError that names every missing tool at once, with the package that has it."""
    compilers = shlex.split(os.environ.get("CXX", ""))[:1] or ["c++", "g++", "clang++"]
    needs = (
        ("a C++ compiler", "g++", any(map(_tool, compilers))),
        ("CMake", "cmake", _tool("cmake")),
        ("Ninja or make", "make", _tool("ninja") or _tool("make")),
        (
            "Python's headers",
            f"python{sysconfig.get_python_version()}-dev",
            Path(sysconfig.get_path("include"), "Python.h").is_file(),
        ),
    )
    missing = {what: package for what, package, found in needs if not found}
    if missing:
        raise RunError(
            f"building the ROS messages needs {' and '.join(missing)}",
            f"On Debian or Ubuntu: sudo apt install {' '.join(missing.values())}",
        )


def _tool(name: str) -> str | None:
    """Find a program, first among this environment's scripts: it may not have been activated."""
    return shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)


def ros_prefixes() -> list[Path]:
    """Return the folders in which ROS 2 packages are installed."""
    return [Path(p) for p in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if p]


def _build(source: Path, entry: Path) -> None:
    log = entry.with_suffix(".log")
    cmake = _tool("cmake") or "cmake"
    ninja = _tool("ninja")
    with (
        tempfile.TemporaryDirectory(prefix="stl_agc_msgs_") as scratch,
        tempfile.TemporaryDirectory(prefix="unfinished-", dir=entry.parent) as unfinished,
        log.open("w") as output,
    ):
        # From a copy, so that what is built is one state of the sources, under a plain path.
        copy = shutil.copytree(source, Path(scratch, "source"))
        build, staged = Path(scratch, "build"), Path(scratch, "install")
        options = {
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": staged,
            "CMAKE_INSTALL_RPATH": "$ORIGIN;$ORIGIN/../../lib",
            "CMAKE_PREFIX_PATH": ";".join(map(str, ros_prefixes())),
            "PYTHON_INSTALL_DIR": "python",
            "Python3_EXECUTABLE": sys.executable,
        }
        configure = [f"-D{name}={value}" for name, value in options.items()]
        if ninja:
            configure += ["-GNinja", f"-DCMAKE_MAKE_PROGRAM={ninja}"]
        for step in (
            ["-S", str(copy), "-B", str(build), *configure],
            ["--build", str(build), "--parallel", str(os.cpu_count() or 1)],
            ["--install", str(build)],
        ):
            done = subprocess.run(
                [cmake, *step], stdin=subprocess.DEVNULL, stdout=output, stderr=output, check=False
            )
            if done.returncode:
                last = "\n".join(log.read_text(errors="replace").splitlines()[-15:])
                raise RunError(
                    "building the ROS messages failed", f"The log is {log}; it ends:\n{last}"
                )
        # By way of the cache's own file system, where a rename is atomic.
        Path(shutil.move(staged, unfinished)).rename(entry)
