"""Writes `reference.md` from the code. A key or field is described by the docstring below it."""

import ast
import dataclasses
import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import msgspec
import typer
from pydantic import BaseModel

from cachefleet.cli import app
from cachefleet.fleet import Comparison, Protocol, Result, Scenario, Verdict
from cachefleet.fleet.sweep.keys import SweepKeys
from cachefleet.protocol import Message, Settings
from cachefleet.protocol.messages import SHARED
from cachefleet.protocol.peer import PEER
from cachefleet.protocol.traffic import TRAFFIC
from cachefleet.scenario import protocols
from cachefleet.solvers import settings as solver_settings

PAGE = Path(__file__).with_name("reference.md")
UNDESCRIBED = "(undescribed)"
OPENING = """\
# Reference

`docs/generate.py` writes this page from the docstrings and help texts in the code. To change it,
edit those and run `make docs`. The [glossary](glossary.md) defines the terms.

- [Scenario keys](#scenario-keys)
- [Commands](#commands)
- [Result fields](#result-fields)
- [Messages](#messages)"""

Model = type[BaseModel]
Blocks = Iterator[str]


@cache
def own_docstrings(kind: type) -> dict[str, str]:
    """The docstring below each attribute that the class itself declares."""
    if not kind.__module__.startswith("cachefleet."):
        return {}
    body = next(node for node in ast.walk(syntax(inspect.getfile(kind))) if declares(node, kind)).body
    return {
        ast.unparse(above.target): below.value.value
        for above, below in pairwise(body)
        if isinstance(above, ast.AnnAssign)
        and isinstance(below, ast.Expr)
        and isinstance(below.value, ast.Constant)
    }


@cache
def syntax(path: str) -> ast.Module:
    return ast.parse(Path(path).read_bytes())


def declares(node: ast.AST, kind: type) -> bool:
    return isinstance(node, ast.ClassDef) and node.name == kind.__name__


def described(kind: type, name: str) -> str:
    """An attribute's docstring, here or in a base class; empty if it has none."""
    return next((found[name] for base in kind.__mro__ if name in (found := own_docstrings(base))), "")


def line(text: str | None) -> str:
    return " ".join((text or "").replace("``", "`").split())


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rows = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(line(cell).replace("|", r"\|") for cell in row) + " |" for row in rows)


def quoted(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def within(annotation: Any) -> Iterator[Any]:
    """An annotation, and all that it is made of."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for part in get_args(annotation):
            yield from within(part)


def models_in(annotation: Any) -> list[Model]:
    classes = (part for part in within(annotation) if inspect.isclass(part) and not get_origin(part))
    return [part for part in classes if issubclass(part, BaseModel) or dataclasses.is_dataclass(part)]


def words_in(annotation: Any) -> list[Any]:
    return [word for part in within(annotation) if get_origin(part) is Literal for word in get_args(part)]


def shown(default: Any, meaning: str) -> str:
    """A default as TOML has it. One that the description spells out depends on more than the declaration."""
    if (
        "by default" in line(meaning).lower()
        or not isinstance(default, str | int | float | tuple)
        or default == ""
    ):
        return ""
    return f"`{default:g}`" if isinstance(default, float) else f"`{json.dumps(default)}`"


def key_row(kind: type, name: str, annotation: Any, default: Any, *, required: bool = False) -> list[str]:
    meaning = described(kind, name) or UNDESCRIBED
    words = words_in(annotation)
    if len(words) > 1 and not all(f"`{word}`" in meaning for word in words):
        meaning += f" One of {quoted(words)}."
    return [f"`{name}`", "required" if required else shown(default, meaning), meaning]


def key_tables(model: Model, path: str, seen: set[type]) -> Blocks:
    """A table of the scenario, and then those inside it. Each is given once."""
    fields = dict(model.model_fields)
    kinds = words_in(fields["kind"].annotation) if "kind" in fields else []
    title = f"`[{path}]`" if path else "The top level"
    if len(kinds) == 1:
        title += f' with `kind = "{kinds[0]}"`'
        del fields["kind"]
    if model in seen:
        return
    seen.add(model)
    yield f"### {title}"
    rows = [
        key_row(model, name, f.annotation, f.default, required=f.is_required()) for name, f in fields.items()
    ]
    yield table(("Key", "Default", "Meaning"), rows)
    for name, field in fields.items():
        for inner in models_in(field.annotation):
            yield from key_tables(inner, f"{path}.{name}".lstrip("."), seen)


def problem_kinds() -> list[str]:
    tables = models_in(Scenario.model_fields["problem"].annotation)
    return [kind for model in tables for kind in words_in(model.model_fields["kind"].annotation)]


def shipped_protocols() -> list[Protocol]:
    """Those of plugins are left out, so that the page does not depend on what is loaded."""
    every = (protocol for kind in problem_kinds() for protocol in protocols.of_kind(kind).values())
    return [protocol for protocol in every if is_shipped(protocol.role) and is_shipped(protocol.coordinator)]


def is_shipped(part: Any) -> bool:
    module = getattr(getattr(part, "func", part), "__module__", None) or "cachefleet."
    return module.startswith("cachefleet.") and not module.startswith("cachefleet.examples")


def method_table() -> Blocks:
    readers: dict[tuple[str, ...], dict[str, None]] = {}
    for protocol in shipped_protocols():
        for field in msgspec.structs.fields(protocol.settings):
            row = tuple(key_row(protocol.settings, field.name, field.type, field.default))
            shared = field.name in Settings.__struct_fields__
            readers.setdefault(row, {})["every protocol" if shared else f"`{protocol.name}`"] = None
    for field in dataclasses.fields(solver_settings.Settings):
        row = tuple(key_row(solver_settings.Settings, field.name, field.type, field.default))
        kinds = [kind for kind, keys in solver_settings.KEYS.items() if field.name in keys]
        readers.setdefault(row, {})[f"solvers of {quoted(kinds)}"] = None
    yield "### `[method]`"
    rows = [(key, ", ".join(names), *rest) for (key, *rest), names in readers.items()]
    yield table(("Key", "Read by", "Default", "Meaning"), rows)


def scenario_keys() -> Blocks:
    yield "## Scenario keys"
    yield "[Scenarios](scenarios.md) shows how to write one."
    yield from key_tables(Scenario, "", set())
    yield from method_table()
    # `[sweep.quick]` takes some of the keys of `[sweep]`, and its description names them.
    yield from key_tables(SweepKeys, "sweep", set(SweepKeys.__bases__))


def flag_row(parameter: Any) -> list[str]:
    words = words_in(parameter.type_descriptor.annotation)
    value = parameter.metavar or "|".join(map(str, words))
    if parameter.param_type_name == "argument":
        name = value or parameter.name.upper()
    else:
        name = f"{', '.join(parameter.opts + parameter.secondary_opts)} {value}".strip()
    default = parameter.default
    given = "" if default is None or default is False else f"`{default}`"
    return [f"`{name}`", "required" if parameter.required else given, parameter.help or UNDESCRIBED]


def commands() -> Blocks:
    yield "## Commands"
    yield "[Commands](commands.md) shows them at work. `cachefleet --version` prints the version."
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        yield f"### `cachefleet {name}`"
        yield line(command.help)
        yield table(("Argument", "Default", "Meaning"), map(flag_row, command.params))


def field_rows(model: type, path: str, seen: dict[type, str]) -> Iterator[list[str]]:
    """The fields of a document, with those of its parts under dotted names."""
    seen[model] = path.rstrip(".")
    if issubclass(model, BaseModel):
        fields = {name: field.annotation for name, field in model.model_fields.items()}
        computed = {name: field.description for name, field in model.model_computed_fields.items()}
    else:
        fields, computed = {field.name: field.type for field in dataclasses.fields(model)}, {}
    for name, annotation in fields.items():
        parts = models_in(annotation)
        meaning = described(model, name) or next((part.__doc__ for part in parts), None) or UNDESCRIBED
        like = [f" It has the fields of `{seen[part]}`." for part in parts if seen.get(part)]
        yield [
            f"`{path}{name}`",
            re.sub(r"\bNone\b", "null", meaning.replace(". None", ". It is None")) + "".join(like),
        ]
        many = any(get_origin(part) in (dict, list) for part in within(annotation))
        for part in (part for part in parts if part not in seen):
            yield from field_rows(part, f"{path}{name}.{'*.' if many else ''}", seen)
    yield from ([f"`{path}{name}`", meaning or UNDESCRIBED] for name, meaning in computed.items())


def result_fields() -> Blocks:
    yield "## Result fields"
    yield "These are the documents that `--json` prints. A `*` stands for each entry of a list or map."
    seen: dict[type, str] = {}
    for title, model in (
        ("The result of `run` and `solve`", Result),
        ("The result of `compare`", Comparison),
        ("The result of `check` and `replay`", Verdict),
    ):
        yield f"### {title}"
        yield table(("Field", "Meaning"), field_rows(model, "", seen))


def message_row(message: type[Message]) -> list[str]:
    fields = message.__struct_fields__
    notes = [f"`{name}`: {described(message, name)}" for name in fields if described(message, name)]
    return [f"`{message.__name__}`", quoted(fields), " ".join([message.__doc__ or UNDESCRIBED, *notes])]


def messages() -> Blocks:
    yield "## Messages"
    yield "Fields are in their order on the wire. [Protocols](protocols.md#messages) gives the packet."
    speakers: dict[tuple[type[Message], ...], dict[str, None]] = {
        SHARED + TRAFFIC: {"every protocol in rounds": None},
        PEER: {"every peer": None},
    }
    for protocol in (protocol for protocol in shipped_protocols() if protocol.messages):
        speakers.setdefault(protocol.messages, {})[f"`{protocol.name}`"] = None
    for kinds, names in speakers.items():
        yield f"### Messages of {', '.join(names)}"
        yield table(("Message", "Fields", "Meaning"), map(message_row, kinds))


def page() -> str:
    return "\n\n".join([OPENING, *scenario_keys(), *commands(), *result_fields(), *messages()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
