"""A wrapper that has a command signalled when its parent process dies.

`parent_death.py PARENT SIGNAL COMMAND...` becomes COMMAND, which gets SIGNAL when PARENT dies.

The kernel sends the signal, so this holds even when the parent is killed outright. It is a script
and not a `preexec_fn` so that `ros2 launch` can use it too.
"""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1


def main() -> None:
    """Ask for the signal, and hand this process over to the command."""
    parent, on_death, *command = sys.argv[1:]
    signal.signal(int(on_death), signal.SIG_DFL)  # `nohup` leaves SIGHUP ignored
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(int(on_death)))
    if os.getppid() != int(parent):
        sys.exit("the starter has gone")
    os.execvp(command[0], command)


if __name__ == "__main__":
    main()
