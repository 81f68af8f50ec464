"""A process that kills the programs of a run that was itself killed. It is run by path, to start quickly.

Each line of its input adds the id of a process group, or, negated, takes one away. The input ends with the
run, however that ends.
"""

import os
import signal
import sys
from contextlib import suppress

if __name__ == "__main__":
    groups: set[int] = set()
    for number in map(int, sys.stdin):
        if number > 0:
            groups.add(number)
        else:
            groups.discard(-number)
    for group in groups:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
