"""Timing that other work on the machine disturbs little."""

from __future__ import annotations

import time
from collections.abc import Callable


def microseconds_per_call(*batches: Callable[[], int], rounds: int = 15) -> list[float]:
    """Run the batches in turn; each returns how many calls it made. Give each one's best round."""
    best = [float("inf")] * len(batches)
    for _ in range(rounds):
        for index, batch in enumerate(batches):
            began = time.perf_counter()
            calls = batch()
            best[index] = min(best[index], 1e6 * (time.perf_counter() - began) / calls)
    return best
