"""Long work says what it is doing, and an interrupted command what it saved."""

import json
import os
import re
import shlex
import signal
import sys

import pytest
from brokers import Mosquitto
from scenarios import lattice, start, write

from cachefleet import solvers
from cachefleet.cli import main, output, status
from cachefleet.runtime import activity
from cachefleet.topologies import Topology


def line_with(process, pattern):
    return next(line for line in iter(process.stderr.readline, "") if re.search(pattern, line))


def test_a_solver_that_computes_is_named_on_standard_error_alone(tmp_path, monkeypatch, capfd):
    solve, heard = solvers.solve, []

    def busy(*arguments, **keywords):
        while not any("solver" in line for line in heard):
            sum(range(10_000))
        return solve(*arguments, **keywords)

    def progress(line, print_line=output.progress):
        print_line(line)
        heard.append(line)

    monkeypatch.setattr(status, "LINE_SECONDS", 0.01)
    monkeypatch.setattr(solvers, "solve", busy)
    monkeypatch.setattr(output, "progress", progress)
    assert main(["solve", str(write(tmp_path, lattice(2))), "--solver", "none"]) == 0
    out, err = capfd.readouterr()
    assert re.search(r"^\[\d+ s\] waiting for the solver none$", err, re.MULTILINE)
    assert "waiting" not in out
    assert activity.described() == ""


def test_an_interrupted_run_has_shown_its_tick_and_gives_a_command_that_works(tmp_path, monkeypatch):
    write(tmp_path, lattice(3, traffic={"ticks": 5_000_000, "rate": 0.5}))
    process = start("run", "--transport", "sim", "--json", "--out", "my run", cwd=tmp_path)
    try:
        line_with(process, r"^\[\d+ s\] running greedy-steiner, round \d+; tick [1-9]")
    finally:
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert json.loads(out) == {"error": "interrupted", "status": 1}
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(re.search("to see it: cachefleet (.*)", err)[1])) == 0
    assert "did not finish" in (tmp_path / "my run" / "report.html").read_text()


def test_a_run_says_that_it_waits_for_remote_workers(tmp_path):
    write(tmp_path, lattice(3))
    with Mosquitto() as broker:
        flags = ["--broker", broker.url, "--remote-workers", 2, "--wait", 200, "--no-reference"]
        process = start("run", *flags, cwd=tmp_path)
        try:
            line_with(process, r"^\[.*waiting for 2 remote workers to join fleet 'default'")
        finally:
            process.send_signal(signal.SIGINT)
            err = process.communicate()[1]
    assert "nothing was saved" in err


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_on_a_terminal_the_status_fits_one_line_and_is_erased_before_the_next(monkeypatch):
    screen, terminal = os.openpty()
    with open(terminal, "w") as stream, open(screen, "rb", buffering=0) as shown:
        monkeypatch.setattr(sys, "stderr", stream)
        output.transient("waiting\nfor a long time", 11)
        output.progress("round 1")
        seen = b""
        while not seen.endswith(b"\n"):
            seen += shown.read(100)
    assert seen == b"\r\x1b[Kwaiting for\r\r\x1b[Kround 1\r\n"


def test_work_without_a_name_is_told_by_the_package_that_does_it(tmp_path, monkeypatch):
    build, heard, told = Topology.__init__, [], []

    def slow(*arguments, **keywords):
        heard.clear()
        while len(heard) < 2:
            sum(range(10_000))
        told.append(heard[-1])
        build(*arguments, **keywords)

    monkeypatch.setattr(status, "LINE_SECONDS", 0.01)
    monkeypatch.setattr(Topology, "__init__", slow)
    monkeypatch.setattr(output, "progress", heard.append)
    assert main(["solve", str(write(tmp_path, lattice(2))), "--solver", "none"]) == 0
    assert told[0].endswith("s] building the network and the demand")
