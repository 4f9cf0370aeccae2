"""Five controller nodes on the wall clock at 50 Hz for ten minutes: CPU, jitter and memory."""

import os
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.bench import bench
from benchmarks.rows import Row

PERIOD = 0.02


def cpu_seconds(pid: int) -> float:
    """Return the CPU time of all of a process's threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid: int) -> float:
    """Return a process's resident memory."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def run(quick: bool = False) -> list[Row]:
    """Run a ring of robots that reach goals and hold them, beside one empty node."""
    seconds = 30 if quick else 600
    agents = {
        f"r{index}": {
            "start": [0, index, 0],
            "neighbors": [f"r{(index + 1) % 5}"],
            "task": f"F[0,5] G[10,{seconds - 5}] "
            f"(norm(p - [1, {index}]) <= 0.05 and abs(deg(theta) - 90) <= 7.5)",
        }
        for index in range(5)
    }
    with bench(agents, duration=seconds + 2) as rig:
        from geometry_msgs.msg import TwistStamped

        from stl_agc_msgs.msg import Status

        stamps: dict[str, list[float]] = {name: [] for name in (*agents, "empty")}
        for name in agents:
            stamps[name] = rig.base(name, delay=0.06, lag=0.05, noise=0.002).stamps
        rig.node.create_subscription(
            TwistStamped,
            "/empty/cmd_vel",
            lambda sent: stamps["empty"].append(
                sent.header.stamp.sec + sent.header.stamp.nanosec / 1e9
            ),
            10,
        )
        rig.node.create_subscription(Status, "/empty/status", lambda _: None, 10)
        pids = [rig.spawn("controller", name).pid for name in agents]
        peer = Path(__file__).with_name("empty_node.py")
        pids.append(rig.run([sys.executable, peer, "r0", "r1"]).pid)
        rig.start()
        time.sleep(1.5)
        began, cpu = time.time(), [cpu_seconds(pid) for pid in pids]
        time.sleep(seconds / 5)
        memory = [megabytes(pid) for pid in pids]
        time.sleep(began + seconds - time.time())
        shares = [(cpu_seconds(pid) - was) / seconds for pid, was in zip(pids, cpu, strict=True)]
        growth = [megabytes(pid) - was for pid, was in zip(pids, memory, strict=True)]
        met = sum(rig.status(name, state="finished").verdict == "satisfied" for name in agents)

    on_time = [
        np.mean(abs(np.diff([t for t in sent if 0 <= t - began <= seconds]) - PERIOD) <= PERIOD / 4)
        for sent in stamps.values()
    ]
    ours, steady, grown = float(np.mean(shares[:-1])), min(on_time[:-1]), max(growth[:-1])
    return [
        Row(
            "A controller node's CPU at 50 Hz, with one neighbour",
            f"{ours:.1%} of a core",
            f"{shares[-1]:.1%} (empty rclpy node)",
            f"{ours / shares[-1]:.2f}",
            "at most 0.8",
            ours <= 0.8 * shares[-1],
        ),
        Row(
            f"Periods within 25 % of nominal, worst of five robots, {seconds} s",
            f"{steady:.2%}",
            f"{on_time[-1]:.2%} (empty rclpy node)",
            "",
            "99 %",
            bool(steady >= 0.99),
        ),
        Row(
            "Memory gained after the first fifth of that run, worst node",
            f"{grown:.1f} MB on {max(memory[:-1]):.0f} MB",
            f"{growth[-1]:.1f} MB on {memory[-1]:.0f} MB",
            "",
            "flat (under 3 MB)",
            grown < 3,
        ),
        Row("Tasks met in that run", f"{met} of 5", "", "", "all", met == len(agents)),
    ]
