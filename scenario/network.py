"""The ``[topology]`` table: a file to read, or a generator to call."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, field_validator, model_validator

from .. import topologies
from ..topologies import Topology, limits
from .mistakes import nearest
from .values import Amount, FileKeys, FilePath, Positive, Range, column_roles, whole

NodeCount = Annotated[int, BeforeValidator(whole(1, limits.NODES))]


class Generator(NamedTuple):
    make: Callable[..., Topology]
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    seeded: bool = True


GENERATORS = {
    "unit-disk": Generator(topologies.unit_disk, ("nodes", "side", "radius"), ("weight",)),
    "grid": Generator(topologies.grid, ("rows", "columns"), seeded=False),
    "random-tree": Generator(topologies.random_tree, ("nodes",), ("weights",)),
    "complete": Generator(topologies.complete, ("nodes",), ("weights",)),
}

_GENERATOR_ONLY = ("nodes", "side", "rows", "weights")


def _width_or_roles(value: Any) -> int | dict[str, str | int]:
    return column_roles(value) if isinstance(value, dict) else whole(1, limits.NODES)(value)


class NetworkKeys(FileKeys):
    """Where the network comes from. With neither `file` nor `generator`, it is given from Python."""

    generator: str | None = None
    """In place of a file: `unit-disk`, `grid`, `random-tree` or `complete`."""
    component: Literal["largest"] | None = None
    """`largest` keeps the largest part of a network that is in several."""
    radius: Amount | None = None
    """Links the nodes that are at most this far apart, in kilometres for latitude and longitude."""
    weight: str | None = None
    """A link's length: `hops`, `distance`, `etx` or a column. By default the file's own, or else hops."""
    format: str | None = None
    """The file's format, in place of the guess."""
    positions: FilePath | None = None
    """A second file, with the nodes' positions."""
    min_delivery: Amount | None = None
    """Keeps a measured link if it delivers this share both ways. By default 0.3, and 0 for meshviewer."""
    site: str | None = None
    """One site of an IoT-LAB list."""
    unlisted: Literal["add", "drop"] | None = None
    """For a link to a node that the file does not list: `add` the node, or `drop` the link."""
    nodes: NodeCount | None = None
    """How many nodes to generate."""
    side: Positive | None = None
    """The side of the square in which `unit-disk` draws its nodes."""
    rows: NodeCount | None = None
    """A grid's height."""
    columns: Annotated[int | dict[str, str | int], BeforeValidator(_width_or_roles)] | None = None
    """A grid's width, or which column of a file plays which role."""
    weights: Range | None = None
    """`[low, high]`, to draw each link's weight in a `random-tree` or a `complete` network."""

    @field_validator("generator")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        if name is not None and name not in GENERATORS:
            raise ValueError(nearest(name, GENERATORS))
        return name

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        given = self._options()
        if self.columns is not None and isinstance(self.columns, int) != (self.generator == "grid"):
            raise ValueError(
                'columns is a number for a grid, and a table such as { source = "from" } for a file'
            )
        if self.generator is not None:
            if self.file is not None:
                raise ValueError("give a file or a generator, not both")
            generator = GENERATORS[self.generator]
            takes = (*generator.required, *generator.optional)
            for key in (key for key in given if key not in takes):
                raise ValueError(f"the generator {self.generator!r} takes {', '.join(takes)}, and not {key}")
            for key in (key for key in generator.required if key not in given):
                raise ValueError(f"the generator {self.generator!r} needs {key}")
        else:
            for key in (key for key in given if key in _GENERATOR_ONLY):
                raise ValueError(f"{key} needs a generator, one of {', '.join(GENERATORS)}")
            for key in (key for key in given if self.file is None and key != "weight"):
                raise ValueError(f"{key} needs a file or a generator")
        return self

    def _options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"file", "generator", "component"}, exclude_none=True)

    def build(self, folder: Path, seed: int) -> Topology:
        """The whole network, connected or not. Paths are relative to `folder`."""
        options = self._options()
        if self.generator is not None:
            generator = GENERATORS[self.generator]
            return generator.make(**options, **({"seed": seed} if generator.seeded else {}))
        if self.file is None:
            raise topologies.InputError("there is no network: give [topology] a file or a generator")
        if self.positions is not None:
            options["positions"] = folder / self.positions
        return topologies.read_topology(folder / self.file, **options)
