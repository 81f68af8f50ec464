"""All that a report says, apart from how the page or the exported figures show it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..topologies.topology import Topology
from .charts import Chart
from .layout import Layout
from .nodes import Column, Reasoning
from .scenes import Scene
from .timeline import Frame
from .verdict import Verdict


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    remark: str = ""


@dataclass(frozen=True)
class Panel:
    """A map: its heading, its caches' colour, and what it shows at the end."""

    title: str
    caption: str
    colour: str
    scene: Scene


@dataclass(frozen=True)
class Heat:
    """A map of one amount."""

    name: str
    title: str
    column: Column


@dataclass(frozen=True)
class Choice:
    """Charts of which the page shows one set at a time, such as each sensor's."""

    label: str
    options: Mapping[str, Sequence[Chart]]


@dataclass(frozen=True, kw_only=True)
class View:
    """One method's run."""

    name: str
    panel: Panel | None = None
    reference: Panel | None = None
    frames: Sequence[Frame] = ()
    remark: str = ""
    """What the reader should know about the frames."""
    heat: Heat | None = None
    choice: Choice | None = None
    service: Sequence[Chart] = ()
    """What the readers noticed."""
    charts: Sequence[Chart] = ()
    columns: Sequence[Column] = ()
    reasonings: Mapping[int, Sequence[Reasoning]] = field(default_factory=dict[int, Sequence[Reasoning]])
    histories: Mapping[int, Sequence[str]] = field(default_factory=dict[int, Sequence[str]])


@dataclass(frozen=True)
class Network:
    """What every map of a report has in common."""

    topology: Topology
    layout: Layout
    items: Sequence[str]
    servers: Sequence[int]
    readers: Sequence[int]
    reader: str = "reader"
    """What to call one."""


@dataclass(frozen=True, kw_only=True)
class Report:
    title: str
    about: str
    verdict: Verdict
    network: Network
    views: Sequence[View]
    ranking: Sequence[Table] = ()
    """Those that compare the views."""
    charts: Sequence[Chart] = ()
    """Likewise."""
    tables: Sequence[Table] = ()
    scenario: str
