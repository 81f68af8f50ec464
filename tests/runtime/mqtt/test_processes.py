import os
import signal
import subprocess
import sys

import psutil
import pytest

ENDLESS_RUN = """
import hosted
from cachefleet.broker import run

started = {0: lambda: print(flush=True)}
try:
    run(hosted.run(workers=2, clock="wall", tick_seconds=60, at=started))
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_an_interrupted_or_killed_run(how):
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS_RUN],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        parent.stdout.readline()
        assert len(psutil.Process(parent.pid).children()) == 3
        os.killpg(parent.pid, how)
        # The children share this pipe, so it ends only when the last of them has.
        assert parent.communicate(timeout=60)[1] == b""


def test_a_worker_imports_no_heavy_library():
    script = (
        "import sys, cachefleet.runtime.mqtt.process, cachefleet.runtime.mqtt.remote; print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"amqtt", "networkx", "numba", "numpy", "pydantic", "scipy"}.intersection(loaded.split())
