"""Imports point down only, and what starts often stays light."""

import ast
import subprocess
import sys
import tomllib
from importlib import metadata
from importlib.util import resolve_name
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
LAYERS = [
    "topologies",
    "problems",
    "protocol",
    "solvers",
    "broker",
    "agents",
    "coordinator",
    "scenario",
    "runtime",
    "harness",
    "fleet",
    "report",
    "cli",
]
MAY_IMPORT = {layer: set(LAYERS[:at]) for at, layer in enumerate(LAYERS)} | {
    "agents": {"protocol"},
    "coordinator": {"protocol"},
}


def imports(layer):
    """Each name that the layer imports, anywhere in a file, as written and in full."""
    for path in sorted((ROOT / layer).rglob("*.py")):
        package = ".".join(("cachefleet", *path.relative_to(ROOT).parts[:-1]))
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                written = "." * node.level + (node.module or "")
                yield from ((path, written, f"{resolve_name(written, package)}.{a.name}") for a in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = {layer, "__version__", *MAY_IMPORT[layer]}
    wrong = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path, written, name in imports(layer)
        if name.split(".")[0] == "cachefleet" and (written[0] != "." or name.split(".")[1] not in allowed)
    ]
    assert wrong == []


def test_every_package_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == {*LAYERS, "examples"}


def test_every_library_that_is_imported_comes_with_the_install():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted, installed = [*project["dependencies"], *project["optional-dependencies"]["dask"]], set()
    while wanted:
        requirement = Requirement(wanted.pop())
        name = canonicalize_name(requirement.name)
        if name not in installed and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
            installed.add(name)
            wanted += metadata.requires(name) or []
    providers = metadata.packages_distributions()
    libraries = {name.split(".")[0] for layer in LAYERS for _, _, name in imports(layer)}
    undeclared = {
        library
        for library in libraries - sys.stdlib_module_names - {"cachefleet"}
        if not installed & set(map(canonicalize_name, providers.get(library, [])))
    }
    assert undeclared == set()


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("cachefleet.runtime.region", {"scipy", "pydantic", "numba", "networkx", "matplotlib"}),
        ("cachefleet.cli", {"numpy", "pydantic", "asyncio", "rich"}),
    ],
)
def test_workers_and_help_start_without_the_heavy_libraries(module, heavy, tmp_path):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
    assert heavy & set(loaded) == set()
