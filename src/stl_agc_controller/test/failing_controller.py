"""The controller node, with a law that raises while the file `$FAIL_WHILE` exists.

While the file `$FAIL_WHILE.busy` exists, the law computes instead, and does not return.
"""

import os
import sys
from pathlib import Path

from stl_agc_controller.nodes.controller import main
from stl_agc_core.control.controller import Controller

if __name__ == "__main__":
    flag, step = Path(os.environ["FAIL_WHILE"]), Controller.step

    def failing_step(*arguments):
        while flag.with_suffix(".busy").exists():
            sum(range(10_000))
        if flag.exists():
            raise ZeroDivisionError("a fault put in by the test")
        return step(*arguments)

    Controller.step = failing_step
    sys.exit(main())
