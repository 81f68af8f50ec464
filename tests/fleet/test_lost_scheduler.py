import subprocess
import sys

from brokers import free_port
from scenarios import lattice, start, write


def test_a_dask_scheduler_that_goes_away_gives_one_sentence(tmp_path):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1"]
    command += ["--port", str(port), "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    path = write(tmp_path, lattice(sweep={"seeds": 2}))
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            assert any("Scheduler at" in line for line in scheduler.stderr)
            sweep = start("sweep", path, "--out", "out", "--scheduler", address, cwd=tmp_path)
            assert any("has no workers" in line for line in sweep.stderr)
        finally:
            scheduler.kill()
    assert sweep.communicate()[1].splitlines() == [
        f"error: the Dask scheduler at {address} was lost; the same command resumes a sweep, "
        "and with --resume a campaign"
    ]
    assert sweep.returncode == 1
