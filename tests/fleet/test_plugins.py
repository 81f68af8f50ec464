import importlib
import sys
import types

import pytest
from fleets import caches, demand_of, line, own_protocols, run  # noqa: F401

from cachefleet import fleet
from cachefleet.agents import Peer
from cachefleet.problems import UpdateBudget
from cachefleet.scenario import protocols
from cachefleet.topologies import InputError

pytestmark = pytest.mark.usefixtures("own_protocols")

EXAMPLE = "cachefleet.examples.heaviest"
PROBLEM = UpdateBudget(line(6), demand_of([0, 1, 5, 1, 9, 1]), (0,), {0: 6.0})
SCENARIO = {
    "topology": {"generator": "grid", "rows": 3, "columns": 3},
    "problem": {"kind": "update-budget", "server": "0", "budget": 4},
}


def test_the_example_gives_the_heaviest_readers_the_caches():
    protocols.load_plugin(EXAMPLE)
    assert caches(run(PROBLEM, "heaviest")) == ["0", "2", "4"]


def test_the_example_survives_faults_that_it_knows_nothing_of():
    protocols.load_plugin(EXAMPLE)
    faults = {"loss": 0.2, "events": [{"after": "settled", "kind": "crash", "nodes": ["4"]}]}
    outcome = run(PROBLEM, "heaviest", faults=faults)
    assert outcome.findings.violations == []
    assert caches(outcome) == ["0", "1", "2", "3"]


def test_a_plugin_runs_in_worker_processes_as_in_memory():
    options = {"protocol": "heaviest", "plugins": [EXAMPLE]}
    in_memory = fleet.run(SCENARIO, transport="sim", **options)
    assert fleet.run(SCENARIO, workers=2, **options).fleet.digest == in_memory.fleet.digest


def test_naming_a_protocol_imports_nothing(tmp_path, monkeypatch):
    (tmp_path / "uninvited.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="no protocol 'uninvited'"):
        fleet.run(SCENARIO, protocol="uninvited", transport="sim")
    assert "uninvited" not in sys.modules


def test_an_installed_package_offers_protocols_through_an_entry_point(tmp_path, monkeypatch):
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[cachefleet.protocols]\nmine = {EXAMPLE}\n")
    monkeypatch.syspath_prepend(tmp_path)
    protocols._load_entry_points.cache_clear()
    assert "heaviest" in protocols.names(PROBLEM)


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("absent_plugin", None, "no such file"),
        ("faulty_plugin", "1 / 0", "ZeroDivisionError"),
        ("empty_plugin", "", "must define PROTOCOLS"),
        ("wrong_plugin", "PROTOCOLS = [3]", "no Protocol"),
        ("json", "", "already called 'json'"),
    ],
)
def test_a_plugin_that_does_not_load_says_why(tmp_path, monkeypatch, name, source, cause):
    monkeypatch.setattr(sys, "path", list(sys.path))
    if source is not None:
        (tmp_path / f"{name}.py").write_text(source)
    with pytest.raises(InputError, match=cause):
        protocols.load_plugin(str(tmp_path / f"{name}.py"))


KEEPER = """
from cachefleet.agents import Copy, Peer
from cachefleet.fleet import Protocol
{head}

class Keeper(Peer):
    async def start(self):
        if self.address == {node}:
            self.keep(Copy(0, 0, 0, 0))

PROTOCOLS = [Protocol("keeper", "update-budget", Keeper)]
"""
READ = SCENARIO | {"traffic": {"ticks": 5}}


def kept(plugin, transport="sim"):
    result = fleet.run(READ, protocol="keeper", plugins=[plugin], transport=transport, reference=False)
    return result.caches["item"][1:]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    return tmp_path


def test_a_plugin_or_its_helper_that_is_edited_between_runs_is_loaded_anew(folder):
    plugin, helper = folder / "edited.py", folder / "edited_helper.py"
    helper.write_text("NODE = 3")
    plugin.write_text(KEEPER.format(head="", node=1))
    assert kept(plugin) == ["1"]
    plugin.write_text(KEEPER.format(head="", node=2))
    assert kept(plugin) == kept(plugin, "mqtt") == ["2"]
    plugin.write_text(KEEPER.format(head="from edited_helper import NODE", node="NODE"))
    assert kept("edited") == ["3"]
    helper.write_text("NODE = 4")
    assert kept("edited") == ["4"]


def test_a_module_or_one_of_its_protocols_is_a_plugin(folder):
    (folder / "imported.py").write_text(KEEPER.format(head="", node=1))
    module = importlib.import_module("imported")
    assert kept(module.PROTOCOLS[0], "mqtt") == ["1"]
    (folder / "imported.py").write_text(KEEPER.format(head="", node=2))
    assert kept(module) == ["2"]


def test_a_protocol_of_a_notebook_runs_in_memory_and_may_be_defined_again(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", notebook := types.ModuleType("__main__"))
    for node in (1, 2):
        exec(KEEPER.format(head="", node=node), vars(notebook))
        assert kept(notebook.PROTOCOLS[0]) == kept(notebook) == kept("__main__") == [str(node)]
    for plugin in (notebook.PROTOCOLS[0], "__main__"):
        with pytest.raises(InputError, match="cannot import the protocol 'keeper' from a notebook"):
            kept(plugin, "mqtt")


def test_a_plugin_cannot_replace_a_protocol_of_the_papers():
    with pytest.raises(InputError, match="has a protocol 'greedy' already"):
        protocols.load_plugin(fleet.Protocol("greedy", "update-budget", Peer))
