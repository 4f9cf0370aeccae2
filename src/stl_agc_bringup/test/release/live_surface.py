"""Starts each node by its entry point, and asks ROS for its parameters and topics."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path

from public_surface import MISSION, entry_points, frozen_bag, summary_fields, written_summary

_SETTLE = 20
"""Seconds to watch the graph, if there is no list to wait for."""
_PATIENCE = 60
_FROM_ROS = ("/rosout", "/parameter_events", "/transition_event", "start_type_description_service")
_ROS_TYPES = ("rcl_interfaces/", "type_description_interfaces/")
_READERS = {"/controller", "/coupling", "/watchdog", "/monitor"}
"""Nodes that last only until their process has read its parameters."""
_PLANNED = {"player"}
"""Nodes whose parameters come from the plan, and are not public."""


def live_items(root, awaited=None):
    """Return the nodes' items and `run`'s summary. With `awaited` names, end once all are seen."""
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as stack:
        folder = Path(temporary)
        (folder / "logs").mkdir()
        log = stack.enter_context((folder / "output").open("w+"))
        points = entry_points(root)
        processes = [
            stack.enter_context(_started(points[executable], words, folder, log))
            for executable, words in _command_lines(root, folder)
            if executable in points
        ]
        try:
            items = _watch(awaited)
        finally:
            for process in processes:
                process.send_signal(signal.SIGINT)
        print((folder / "output").read_text(), file=sys.stderr)  # pytest shows it on a failure
    ran = written_summary("run", MISSION.with_name("one_room.yaml"), "--force")
    return items | summary_fields("ros summary run", ran)


def _command_lines(root, folder):
    """No start is given, and the hardware's agents have no poses: nothing moves."""
    hardware = {"scenario": MISSION, "memory": folder}
    simulated = {"scenario": MISSION.with_name("simulated.yaml")}
    nodes = [
        ("stl_agc_controller/controller", {**hardware, "agent": "a,room"}),
        ("stl_agc_controller/controller", {**simulated, "agent": "sim_bot", "lockstep": "true"}),
        ("stl_agc_controller/coupling", {**hardware, "agent": "a"}),
        ("stl_agc_controller/watchdog", {**hardware, "agent": "a"}),
        ("stl_agc_controller/monitor", {**hardware, "agent": "a", "prefix": "/replay"}),
        ("stl_agc_sim/simulator", simulated),
        ("stl_agc_bringup/markers", simulated),
        ("stl_agc_bringup/recorder", {**simulated, "simulated": "true"}),
        ("stl_agc_bringup/player", {"bag": frozen_bag(root), "speed": 0.01}),
    ]
    for executable, parameters in nodes:
        pairs = (("-p", f"{name}:={value}") for name, value in parameters.items())
        yield executable, ["--ros-args", *chain.from_iterable(pairs)]


@contextmanager
def _started(entry_point, words, folder, log):
    module, function = entry_point.split(":")
    code = f"import sys; from {module} import {function}; sys.exit({function}())"
    process = subprocess.Popen(
        [sys.executable, "-c", code, *words],
        cwd=folder,
        env={**os.environ, "ROS_HOME": str(folder)},
        stdout=log,
        stderr=log,
    )
    try:
        yield process
    finally:
        with suppress(subprocess.TimeoutExpired):
            process.wait(20)
        process.kill()
        process.wait()


def _watch(awaited):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("observer", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    items, asking = {}, {}
    deadline = time.monotonic() + (_PATIENCE if awaited else _SETTLE)
    try:
        while time.monotonic() < deadline and not (awaited and awaited <= items.keys()):
            for name, namespace in node.get_node_names_and_namespaces():
                full = f"{namespace.rstrip('/')}/{name}"
                if name in ("observer", "recorder_taps") or full in _READERS:
                    continue
                items |= _connections(node, name, namespace, f"ros node {full}")
                if name not in _PLANNED:
                    items |= next(asking.setdefault(full, _parameters(node, full)))
            pause = time.monotonic() + 0.2
            while time.monotonic() < pause:
                executor.spin_once(timeout_sec=0.05)
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
    return items


def _connections(node, name, namespace, item):
    from rclpy.impl.implementation_singleton import rclpy_implementation

    items = {}
    with suppress(rclpy_implementation.NodeNameNonExistentError):
        for verb, query in (
            ("publishes", node.get_publisher_names_and_types_by_node),
            ("subscribes", node.get_subscriber_names_and_types_by_node),
            ("serves", node.get_service_names_and_types_by_node),
        ):
            for topic, kinds in query(name, namespace):
                if not topic.endswith(_FROM_ROS) and not kinds[0].startswith(_ROS_TYPES):
                    items[f"{item} > {verb} {topic}"] = {"type": sorted(kinds)}
    return items


def _parameters(node, full):
    """Yield a node's parameters as they become known. A request can be lost, so it is repeated."""
    from rcl_interfaces.srv import DescribeParameters, ListParameters
    from rclpy.parameter import Parameter

    lister = node.create_client(ListParameters, f"{full}/list_parameters")
    describer = node.create_client(DescribeParameters, f"{full}/describe_parameters")
    items = {}

    def listed(future):
        request = DescribeParameters.Request(names=future.result().result.names)
        describer.call_async(request).add_done_callback(described)

    def described(future):
        for parameter in future.result().descriptors:
            if parameter.name not in _FROM_ROS:
                kind = Parameter.Type(parameter.type).name.lower()
                items[f"ros node {full} > parameter {parameter.name}"] = {"type": kind}

    while True:
        if not items and lister.service_is_ready() and describer.service_is_ready():
            lister.call_async(ListParameters.Request()).add_done_callback(listed)
        yield items
