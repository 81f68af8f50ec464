"""Fleets in containers. `make test-compose` runs these, on an image built from this checkout."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from brokers import certificates
from fleets import own_protocols  # noqa: F401

from cachefleet import fleet

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

ROOT = Path(__file__).parent.parent.parent
PROBLEM = '[demand]\nreaders = "50%"\n[problem]\nkind = "update-budget"\nserver = "0"\nbudget = "25%"\n'


def docker(*arguments):
    return subprocess.run(["docker", *arguments], check=True, capture_output=True, text=True).stdout.split()


def compose(*arguments):
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
    line = [*(["docker", "compose"] if plugin else ["docker-compose"]), *arguments]
    return subprocess.run(line, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


class Project:
    def __init__(self):
        self.name = f"cachefleet-test-{secrets.token_hex(3)}"
        self._label = f"--filter=label=com.docker.compose.project={self.name}"

    def running(self, service=None):
        only = [f"--filter=label=com.docker.compose.service={service}"] if service else []
        return docker("ps", "--quiet", self._label, *only)

    def remains(self):
        listings = (["ps", "--all"], ["network", "ls"], ["volume", "ls"])
        return [found for listing in listings for found in docker(*listing, "--quiet", self._label)]


@pytest.fixture(scope="module", autouse=True)
def image():
    built = compose("build", "broker")
    assert built.returncode == 0, built.stdout


@pytest.fixture(autouse=True)
def project(monkeypatch):
    project = Project()
    monkeypatch.setenv("COMPOSE_PROJECT_NAME", project.name)
    yield project
    if project.remains():
        compose("down", "--volumes", "--remove-orphans", "--timeout", "0")


def field(folder, nodes, side):
    """A scenario file, and the digest of its run in memory."""
    scenario = folder / "field.toml"
    topology = f'generator = "unit-disk"\nnodes = {nodes}\nside = {side}\nradius = 2\ncomponent = "largest"\n'
    scenario.write_text(f"seed = 1\n[topology]\n{topology}{PROBLEM}")
    return scenario, fleet.run(scenario, transport="sim", reference=False).fleet.digest


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return field(tmp_path_factory.mktemp("large"), 2000, 30)


@contextmanager
def make_fleet(project, **variables):
    """Start `make fleet`. At the block's end it has exited, left nothing, and `.log` is its output."""
    line = ["make", "-C", ROOT, "fleet", *(f"{name}={value}" for name, value in variables.items())]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as make:
        try:
            yield make
            make.log = make.stdout.read()
        except BaseException:
            make.terminate()
            raise
    assert project.remains() == []


def await_first_round(make):
    lines = []
    for line in make.stdout:
        if line.startswith("round 1"):
            return
        lines.append(line)
    pytest.fail("".join(lines))


def saved(make, out):
    assert make.returncode == 0, make.log
    assert {path.stat().st_uid for path in [out, *out.rglob("*")]} == {os.getuid()}
    return json.loads((out / "result.json").read_text())["fleet"]


def test_compose_up_runs_the_example_saves_it_for_the_user_and_returns(project, tmp_path):
    clone = tmp_path / "clone"
    clone.mkdir()
    file = Path(shutil.copy(ROOT / "docker-compose.yml", clone))
    if os.getuid() == 0:
        os.chown(file, 1234, 1234)
    up = compose("--file", file, "up")
    assert "Reference: greedy-steiner" in up.stdout, up.stdout
    assert project.running() == []
    [out] = (clone / "runs").iterdir()
    assert {path.stat().st_uid for path in [out.parent, out, *out.iterdir()]} == {file.stat().st_uid}
    assert fleet.load(out).result.fleet.workers == 2


def test_2000_nodes_on_three_containers_give_the_digest_of_memory(project, large, tmp_path):
    scenario, digest = large
    with make_fleet(project, SCENARIO=scenario, OUT=tmp_path, WORKERS=3) as make:
        await_first_round(make)
        containers = json.loads("".join(docker("inspect", *project.running())))
    result = saved(make, tmp_path)
    assert (result["digest"], result["workers"]) == (digest, 3)
    assert "restoring" not in make.log
    assert len(containers) == 5
    assert len({container["Image"] for container in containers}) == 1
    for container in containers:
        assert container["Config"]["User"].split(":")[0] not in ("", "0", "root")
        assert container["State"]["Health"]["Status"] != "unhealthy"
        assert not container["HostConfig"]["PortBindings"]


def test_a_kill_a_broker_restart_and_ten_seconds_off_the_network_change_nothing(project, large, tmp_path):
    scenario, digest = large
    network = f"{project.name}_default"
    with make_fleet(project, SCENARIO=scenario, OUT=tmp_path, WORKERS=3, ARGS="--no-reference") as make:
        await_first_round(make)
        # No tick ends without this worker, so the other two faults certainly fall within the run.
        cut_off, killed, _ = project.running("worker")
        docker("network", "disconnect", network, cut_off)
        back_at = time.monotonic() + 10
        docker("kill", killed)
        docker("restart", *project.running("broker"))
        time.sleep(max(0, back_at - time.monotonic()))
        docker("network", "connect", network, cut_off)
    assert saved(make, tmp_path)["digest"] == digest
    assert "restoring its agents" in make.log
    assert "trying again" in make.log


def test_1000_nodes_have_a_connection_each(project, tmp_path):
    scenario, digest = field(tmp_path, 1000, 25)
    options = "--connections node --no-reference"
    with make_fleet(project, SCENARIO=scenario, OUT=tmp_path / "out", ARGS=options) as make:
        await_first_round(make)
        # Port 1883, established.
        counting = "cat /proc/net/tcp* | grep -cE ':075B [0-9A-F:]+ 01 '"
        [connections] = docker("exec", *project.running("broker"), "sh", "-c", counting)
    assert saved(make, tmp_path / "out")["digest"] == digest
    assert int(connections) > 1000


def test_a_container_for_each_node_with_data_in_another_folder(project, tmp_path):
    (tmp_path / "my data").mkdir()
    (tmp_path / "my data" / "links.csv").write_text("source,target\n0,a/#\na/#,+\n")
    (tmp_path / "scenarios").mkdir()
    scenario = tmp_path / "scenarios" / "line.toml"
    scenario.write_text(f'[topology]\nfile = "../my data/links.csv"\n{PROBLEM}')
    with make_fleet(project, SCENARIO=scenario, OUT=tmp_path / "my run", WORKERS=3) as make:
        pass
    result = saved(make, tmp_path / "my run")
    assert (result["digest"], result["workers"]) == (fleet.run(scenario, transport="sim").fleet.digest, 3)


@pytest.mark.usefixtures("own_protocols")
def test_a_users_peer_runs_in_containers_as_in_memory(project, tmp_path):
    scenario = ROOT / "examples" / "tutorial.toml"
    plugin = shutil.copy(ROOT / "examples" / "tutorial" / "keeper.py", tmp_path / "my_keeper.py")
    out = tmp_path / "out"
    with make_fleet(project, SCENARIO=scenario, OUT=out, PLUGIN=plugin, ARGS="--protocol keeper") as make:
        pass
    in_memory = fleet.run(scenario, protocol="keeper", plugins=[plugin], transport="sim")
    assert saved(make, out)["digest"] == in_memory.fleet.digest


def test_a_users_program_runs_in_containers_as_in_memory(project, tmp_path):
    scenario, out = ROOT / "examples" / "programs.toml", tmp_path / "out"
    program = shutil.copy(ROOT / "examples" / "programs" / "node.py", tmp_path / "my node.py")
    with make_fleet(project, SCENARIO=scenario, OUT=out, PROGRAM=program) as make:
        pass
    in_memory = fleet.run(scenario, program=[sys.executable, str(program)], transport="sim")
    assert saved(make, out)["digest"] == in_memory.fleet.digest


def test_a_wrong_password_ends_make_fleet_with_status_3(project, tmp_path):
    with make_fleet(project, OUT=tmp_path, WORKERS=1, ARGS="--broker mqtt://fleet:guess@broker") as make:
        pass
    assert "refused the user name or password" in make.log
    assert "Error 3" in make.log
    assert "guess" not in make.log


def test_anonymous_clients_and_untrusted_certificates_are_refused_with_status_3(tmp_path):
    keys = certificates(tmp_path)
    (keys / "tls.conf").write_text("listener 8883\ncertfile /keys/server.crt\nkeyfile /keys/server.key\n")
    for path in [keys, *keys.iterdir()]:
        path.chmod(0o755)
    script = """
        /opt/cachefleet/docker/service.sh broker & /usr/sbin/mosquitto -c /keys/tls.conf &
        until mosquitto_pub -t up -n && grep -q :22B3 /proc/net/tcp; do sleep 0.1; done
        unset CACHEFLEET_USERNAME CACHEFLEET_PASSWORD_FILE
        for kind in mqtt mqtts; do cachefleet worker --broker $kind://127.0.0.1; echo "$kind gave $?"; done
    """
    log = compose("run", "--rm", "-T", "-v", f"{keys}:/keys:ro", "broker", "sh", "-c", script).stdout
    assert "refused a client with no user name or password" in log
    assert "certificate of the broker at mqtts://127.0.0.1:8883 is not trusted" in log
    assert "mqtt gave 3" in log
    assert "mqtts gave 3" in log
