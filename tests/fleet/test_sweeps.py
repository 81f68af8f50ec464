"""Sweeps: their tables, their resuming, and a real Dask cluster."""

import csv
import json
import os
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import tomli_w
from brokers import free_port
from distributed import Client
from fleets import own_protocols  # noqa: F401
from scenarios import lattice, start, write
from scipy import stats

from cachefleet import fleet
from cachefleet.cli import main
from cachefleet.cli.reproduce import PAPERS
from cachefleet.fleet.sweep.plan import make_plan
from cachefleet.topologies import InputError

SWEEP = {"seeds": 4, "methods": ["run:frontier", "solve:greedy-steiner"], "vary": {"problem.budget": [2, 6]}}
FILES = sorted((Path(__file__).parents[2] / "examples" / "papers").glob("*/*.toml"))


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def outcomes(sweep):
    return [
        (run.case, run.seed, run.method, run.status, run.figures["total"], run.digest) for run in sweep.runs
    ]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return fleet.run_sweep(lattice(sweep=SWEEP), out=folder, jobs=2), folder


def test_every_method_has_a_gap_to_the_bound_that_the_runs_bring(whole):
    for group in whole[0].summary:
        alike = [run for run in whole[0].runs if run.case == group.case]
        bounds = {run.seed: run.figures["lower_bound"] for run in alike if run.method == "run:frontier"}
        gaps = [run.figures["total"] / bounds[run.seed] - 1 for run in alike if run.method == group.method]
        assert min(gaps) >= 0
        assert group.measures["gap"].mean == pytest.approx(sum(gaps) / len(gaps))


def test_each_row_is_what_the_single_run_gives(whole):
    table = rows(whole[1] / "results.csv")
    assert len(table) == 16
    for row in table:
        keys = lattice(seed=int(row["seed"]))
        keys["problem"]["budget"] = float(row["problem.budget"])
        alone = fleet.run(keys, protocol="frontier", transport="sim")
        assert (
            float(row["total"]) == (alone.cost if row["method"] == "run:frontier" else alone.reference).total
        )


def test_the_intervals_are_student_s(whole):
    for group in rows(whole[1] / "summary.csv"):
        totals = [
            float(row["total"])
            for row in rows(whole[1] / "results.csv")
            if (row["problem.budget"], row["method"]) == (group["problem.budget"], group["method"])
        ]
        expected = stats.ttest_1samp(totals, 0).confidence_interval()
        assert (float(group["total_low"]), float(group["total_high"])) == pytest.approx(expected)


def test_a_failed_run_is_recorded_and_the_others_go_on(tmp_path):
    sweep = {"methods": ["solve:none"], "vary": {"problem.server": ["0", "=nowhere", "1"]}}
    done = fleet.run_sweep(lattice(sweep=sweep), out=tmp_path, jobs=1)
    assert [run.status for run in done.runs] == ["ok", "failed", "ok"]
    assert "=nowhere" in done.runs[1].message
    assert not any(cell.startswith("=") for row in rows(tmp_path / "results.csv") for cell in row.values())


def test_after_a_kill_it_resumes_and_neither_loses_nor_repeats_a_run(whole, tmp_path):
    scenario = write(tmp_path, lattice(sweep=SWEEP))
    process = start("sweep", "--out", "out", "--jobs", "1", cwd=tmp_path)
    next(line for line in process.stderr if line.startswith("4 of"))
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    before = fleet.load_sweep(tmp_path / "out").runs
    with (tmp_path / "out" / "runs.jsonl").open("a") as journal:
        journal.write('{"status": "o')

    steps = []
    done = fleet.run_sweep(
        scenario, out=tmp_path / "out", jobs=1, progress=lambda count, _: steps.append(count)
    )

    assert len(before) >= 4
    assert steps == list(range(len(before), 17))
    assert done.runs[: len(before)] == before
    assert outcomes(done) == outcomes(whole[0])


def test_a_changed_scenario_or_input_is_noticed_and_more_seeds_are_not_a_change(tmp_path):
    (readings := tmp_path / "readings.csv").write_text("time,node,value\n0,1,5\n1,1,9\n")
    problem = {"kind": "freshness", "server": "0", "readings": "readings.csv", "tolerance": 1}

    def sweep(seeds=1, **changes):
        keys = {"topology": lattice(2)["topology"], "problem": problem | changes, "sweep": {"seeds": seeds}}
        return fleet.run_sweep(write(tmp_path, keys), out=tmp_path / "out", jobs=1)

    first = sweep()
    assert sweep(seeds=2).runs[0] == first.runs[0]
    with pytest.raises(InputError, match=r"has changed .*problem.tolerance"):
        sweep(seeds=2, tolerance=2)
    readings.write_text("time,node,value\n0,1,5\n1,1,8\n")
    with pytest.raises(InputError, match=r"has changed .*the file readings.csv"):
        sweep(seeds=2)


def test_a_dask_cluster_gives_equal_results_though_a_worker_is_killed(whole, tmp_path):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def launch(program, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *quiet, *arguments]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        launch("scheduler", "--port", str(port))
        workers = [launch("worker", address, "--no-nanny", "--nthreads", "1") for _ in range(2)]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2)
        done = fleet.run_sweep(
            lattice(sweep=SWEEP),
            out=tmp_path / "out",
            scheduler=address,
            progress=lambda count, _: count == 5 and workers[0].kill(),
        )
        assert workers[0].wait() == -signal.SIGKILL
    assert outcomes(done) == outcomes(whole[0])


@pytest.mark.parametrize("quick", [False, True])
def test_every_paper_s_sweep_files_are_sound(quick):
    assert PAPERS == ["allocation", "freshness", "read-write", "replicas", "update-budget"]
    assert all(make_plan(file, quick=quick, plugins=()).layout.cases for file in FILES)


def test_a_quick_reproduction_leaves_tables_figures_and_the_sweep_files(tmp_path):
    process = start("reproduce", "replicas", "--quick", "--out", "out", "--jobs", "1", cwd=tmp_path)
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    left = {path.name for path in (tmp_path / "out" / "fig4-demand").rglob("*")}
    assert left >= {"results.csv", "summary.csv", "report.html", "total.png", "fig4-demand.toml"}


@pytest.mark.usefixtures("own_protocols")
def test_a_violated_run_is_replayed_with_its_varied_keys_seed_and_files(tmp_path, capfd):
    (tmp_path / "links.csv").write_text("source,target\n0,1\n1,2\n")
    keys = {
        "topology": {"file": "links.csv"},
        "problem": {"kind": "allocation", "server": "0"},
        "traffic": {"ticks": 300, "write_every": 50, "staleness": 1000},
        "faults": {"events": [{"tick": 90, "kind": "partition", "nodes": ["2"]}]},
        "sweep": {"seeds": [7], "methods": ["run:keeper"], "vary": {"traffic.staleness": [0, 1000]}},
    }
    (tmp_path / "mine.toml").write_text(tomli_w.dumps(keys))
    plugin = Path(__file__).parents[2] / "examples" / "tutorial" / "keeper.py"
    broken, sound = fleet.run_sweep(tmp_path / "mine.toml", out=tmp_path / "o", jobs=1, plugins=[plugin]).runs
    assert (broken.status, sound.status) == ("violated", "ok")
    assert main([*shlex.split(broken.message.partition("to replay: ")[2])[1:], "--json"]) == 1
    assert json.loads(capfd.readouterr().out)["fleet"]["digest"] == broken.digest
