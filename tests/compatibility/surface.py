"""The public surface, one fact a line. To pin a release: `python tests/compatibility/surface.py`."""

import dataclasses
import importlib
import inspect
import sys
import typing

import typer
from pydantic import BaseModel

from cachefleet import fleet
from cachefleet.agents import RoutedPeer
from cachefleet.cli import app
from cachefleet.fleet.sweep.keys import SweepKeys
from cachefleet.fleet.sweep.measures import PLOTTABLE
from cachefleet.scenario import protocols
from cachefleet.solvers.settings import KEYS
from cachefleet.solvers.table import SOLVERS

PACKAGES = "agents broker coordinator fleet problems protocol report solvers solvers.facility topologies"


def python():
    for package in PACKAGES.split():
        module = importlib.import_module(f"cachefleet.{package}")
        for name in module.__all__:
            thing, path = getattr(module, name), f"{package}.{name}"
            yield path
            if inspect.isfunction(thing):
                yield from arguments(path, thing)
            elif dataclasses.is_dataclass(thing):
                yield from (f"{path}.{field.name}" for field in dataclasses.fields(thing))


def peers():
    for name, member in inspect.getmembers(RoutedPeer):
        if not name.startswith("_"):
            yield f"agents.RoutedPeer.{name}"
            yield from arguments(f"agents.RoutedPeer.{name}", member) if inspect.isfunction(member) else ()


def arguments(path, function):
    for at, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else at
        default = parameter.default
        simple = isinstance(default, str | int | float | None)
        yield f"{path}({name}) {place}" + (f" = {default!r}" if simple else "")


def models(annotation):
    if inspect.isclass(annotation) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from models(inner)


def fields(path, model):
    if kind := model.model_fields.get("kind") if path == "scenario.problem" else None:
        path += f"[{typing.get_args(kind.annotation)[0]}]"
    for name, field in model.model_fields.items():
        yield (own := f"{path}.{field.alias or name}")
        for inner in models(field.annotation):
            yield from fields(own, inner) if inner is not fleet.Result else ()


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"cachefleet {name} {flag}" for each in command.params for flag in each.opts)


def methods():
    for kind in (*SOLVERS, "freshness"):
        yield from (f"{kind} run:{name}" for name in protocols.of_kind(kind))
        yield from (f"{kind} solve:{name}" for name in SOLVERS.get(kind, ()))
        yield from (f"{kind} method.{key}" for key in protocols.setting_names(kind) | KEYS.get(kind, set()))


def surface():
    documents = {"scenario": fleet.Scenario, "scenario.sweep": SweepKeys, "result": fleet.Result}
    documents |= {"comparison": fleet.Comparison, "verdict": fleet.Verdict, "sweep": fleet.Sweep}
    keys = [key for path, model in documents.items() for key in fields(path, model)]
    return {
        *python(),
        *peers(),
        *keys,
        *commands(),
        *methods(),
        *(f"sweep column {name}" for name in PLOTTABLE),
    }


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in sorted(surface()))
