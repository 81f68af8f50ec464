"""A limit on the size of files stands in for a full disk: a write gets part of the way, and then fails."""

import csv
import resource
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import tomli_w

from cachefleet import fleet
from cachefleet.cli import main

KEYS = {
    "topology": {"generator": "grid", "rows": 5, "columns": 5},
    "problem": {"kind": "update-budget", "server": "0", "budget": 8},
}
RUN = ["run", "--transport", "sim", "--no-reference", "--out", "out"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    # Under the limit, Python would cache bytecode that is cut short.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.chdir(tmp_path)
    Path("scenario.toml").write_text(tomli_w.dumps(KEYS))


@contextmanager
def room(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_run_that_fills_the_disk_names_its_folder_and_leaves_one_that_opens(capsys):
    with room(4000):
        assert main(RUN) == 1
    assert "error: cannot write out: File too large; make room" in capsys.readouterr().err
    saved = fleet.load("out")
    assert saved.result is None
    assert len(list(saved.trace())) > 1


@pytest.mark.parametrize("size", [0, 200, 1000, 4000])
def test_a_run_that_was_to_be_replaced_is_still_there(size, capsys):
    assert main(RUN) == 0
    before = files()
    with room(size):
        assert main([*RUN, "--force", "--seed", "5"]) == 1
    assert files() == before
    assert main([*RUN, "--force", "--seed", "5"]) == 0
    assert files().keys() == before.keys()
    assert fleet.load("out").result.seed == 5


@pytest.mark.parametrize(
    "command", [["init", "--force"], ["report", "out"], ["export", "out", "old.csv", "--force"]]
)
def test_a_file_that_cannot_be_written_again_stays_as_it_was(command, capsys):
    Path("old.csv").write_text("old")
    assert main(RUN) == 0
    before = files()
    with room(100):
        assert main(command) == 2
    assert "File too large" in capsys.readouterr().err
    assert files() == before


def test_a_sweep_keeps_its_finished_runs_and_resumes():
    keys = KEYS | {"sweep": {"seeds": 40, "methods": ["run:greedy"]}}
    with room(5000), pytest.raises(OSError, match="too large: 'out/"):
        fleet.run_sweep(keys, out="out", jobs=1)
    assert 0 < len(fleet.load_sweep("out").runs) < 40
    with Path("out/results.csv").open(newline="") as file:
        assert len({len(row) for row in csv.reader(file)}) == 1
    assert not list(Path("out").glob("*.part"))
    assert [run.status for run in fleet.run_sweep(keys, out="out", jobs=1).runs] == ["ok"] * 40
