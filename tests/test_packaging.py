"""The installed package is whole, and works away from the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parent.parent
PACKAGES = sorted(path.parent.name for path in ROOT.glob("*/__init__.py"))
AT_THE_TOP = ["py.typed", *(path.name for path in ROOT.glob("*.py"))]


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of what a build reads, so that building leaves nothing in the checkout."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore", *AT_THE_TOP):
        shutil.copy(ROOT / name, copy)
    for package in PACKAGES:
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, source, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture
def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = (
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    )
    for step in (["init"], ["add", "."], ["commit", "--no-verify", "--message", "Everything"]):
        call(*git, *step, cwd=source)
    return f"git+{source.as_uri()}"


def test_the_wheel_holds_every_module_and_data_file_and_nothing_else(source, wheel):
    files = {path for package in PACKAGES for path in (source / package).rglob("*") if path.is_file()}
    expected = {path.relative_to(source).as_posix() for path in files} | set(AT_THE_TOP)
    held = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert held == {f"cachefleet/{name}" for name in expected}


@pytest.mark.parametrize("origin", ["wheel", "git_url"])
def test_init_and_run_work_when_installed_outside_the_checkout(origin, request, tmp_path):
    home, work = tmp_path / "environment", tmp_path / "empty folder"
    venv.create(home, symlinks=True)
    work.mkdir()
    python, command = home / "bin" / "python", home / "bin" / "cachefleet"
    pip = (sys.executable, "-m", "pip", "--python", python)
    call(*pip, "install", "--no-deps", request.getfixturevalue(origin), cwd=work)
    # The libraries are borrowed. A path in a .pth file does not bring the checkout's editable install along.
    (next(home.glob("lib/*/site-packages")) / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    assert call(python, "-c", "import cachefleet; print(cachefleet.__file__)", cwd=work).startswith(str(home))

    call(command, "init", cwd=work)
    result = json.loads(call(command, "run", "--json", cwd=work))

    assert result["fleet"]["transport"] == "mqtt"
    assert result["violations"] == []
    assert result["cost"]["total"] < result["uncached"]


def test_the_constraints_pin_every_dependency_by_name_and_version():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    pins = {
        canonicalize_name(name): Version(version) for name, version in (line.split("==") for line in lines)
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"]):
        if requirement.name != "cachefleet":
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier
