"""The result of a run or of a solver, as `--json` prints it and `result.json` keeps it."""

import math
from collections.abc import Hashable, Iterator
from typing import Any, Literal, Self

from pydantic import PrivateAttr

from ..harness.freshness.figures import FreshnessFigures
from ..harness.incidents import Incident
from ..harness.outcome import Findings, Outcome
from ..harness.placement.same_readers import SameReaders
from ..harness.radio.figures import RadioFigures
from ..harness.record import Record
from ..harness.traffic.service import Service, service_of
from ..problems import Cost, Freshness, Placement, Problem
from . import notebook
from .reads import ReadLog
from .source import Source
from .sweep.measures import measure


class Budget(Record):
    """The update cost, summed over servers; in read-write, the number of caches."""

    limit: float
    """The most that is allowed."""
    used: float
    """What the placement takes."""


class Reference(Record):
    """The centralized answer on the network as it stands at the end."""

    method: str
    """The solver's name."""
    total: float
    """Its total cost."""


class Volume(Record):
    """Uses of a radio, and the bytes that they carried."""

    transmissions: int
    """Uses of a radio."""
    bytes: int
    """What they carried."""


class FleetFigures(Record):
    """What the agents did, and what it took."""

    transport: str
    """`mqtt` or `sim`."""
    workers: int
    """The processes that hosted the agents."""
    rounds: int
    """The rounds that were played."""
    ticks: int
    """The length of the run."""
    transmissions: int
    """Uses of a radio. A broadcast counts once."""
    deliveries: int
    """How many times a node received a transmission."""
    measured_access: float | None
    """What the closing reads really travelled. Without faults it equals `cost.access`."""
    stream_access: float | None
    """For `cooperative-lru`, what its requests cost in a period, after warm-up."""
    seconds: float
    """The time from the first tick to the last."""
    digest: str
    """A hash of every delivery and its tick. It does not depend on the transport or the workers."""
    bytes: int
    """What the transmissions carried."""
    messages: dict[str, Volume]
    """The transmissions by kind of message."""
    placing: Volume
    """The transmissions that placed the caches, and did not serve the item."""
    busiest_node: str
    """The node that transmitted most."""
    busiest_share: float
    """Its part of all transmissions."""
    payback_periods: float | None
    """How many periods of ordinary traffic save what placing cost; None if nothing is saved."""
    readers: int
    """The readers that can reach their server at the end, counted once for each item."""
    fresh_reads: int
    """Those of them whose closing read got the newest value."""
    cut_off: int
    """The live readers that cannot reach their server. They are left out of the cost."""
    repair_ticks: int | None
    """The ticks from the last fault until the fleet last settled."""
    over_budget_ticks: int
    """For how long faults put the true update cost over the budget, at most."""
    staleness_bound: int
    """The most ticks for which a replaced value could be served; 0 without leases."""


class Result(Record):
    """A placement and its cost. `reference` and `fleet` are None for a solver's."""

    format: Literal[1] = 1
    """The version of this document. Later releases may add fields."""
    problem: str
    """The kind of problem."""
    method: str
    """The protocol or solver."""
    seed: int
    """The seed that was used."""
    caches: dict[str, list[str]]
    """For each item, the ids of its copies. The server comes first, where the problem has one."""
    update_links: dict[str, list[tuple[str, str]]] | None = None
    """Under an update budget, each item's links that carry updates. Under `unicast` a link is listed once for
    each cache that uses it."""
    cost: Cost | None = None
    """On the network as it stands at the end. None for freshness, and if a server is down at the end."""
    uncached: float | None = None
    """The total without caching."""
    budget: Budget | None = None
    lower_bound: float | None = None
    """No placement costs less. None if a solver proves no bound, or a run has no reference."""
    seconds: float
    """The time of the run with its reference, or of the solver, without reading the inputs."""
    reference: Reference | None = None
    """The centralized answer on the network as it stands at the end. None for `solve`."""
    fleet: FleetFigures | None = None
    """What the agents did, and what it took. None for `solve`."""
    faults: list[Incident] | None = None
    """The faults that happened, in order. None for `solve`, and in a result of release 0.1."""
    same_readers: SameReaders | None = None
    """The cost before the faults and after them, for the same readers. None without faults."""
    service: Service | None = None
    """What the readers of `[traffic]` noticed. None without that table, and for `solve`."""
    radio: RadioFigures | None = None
    """The frames, seconds and joules of `[radio]`. None without that table, and for `solve`."""
    freshness: FreshnessFigures | None = None
    """The measures of a freshness run, in seconds and joules. A mean over nothing is None."""
    violations: list[str]
    """The checks that failed. Each names the tick, the nodes and the command that replays it."""
    notes: list[str]
    """What was assumed, dropped or skipped."""

    _source: Source = PrivateAttr(default_factory=Source)

    @property
    def source(self) -> Source:
        return self._source

    def made_from(self, source: Source) -> Self:
        self._source = source
        return self

    def node(self, name: str) -> Hashable:
        """The node with this id in the networkx graph that was given; without one, the id itself."""
        return self._source.objects.get(name, name)

    @property
    def copy_count(self) -> int:
        """How many ids `caches` lists, over all items."""
        return sum(map(len, self.caches.values()))

    @property
    def cache_nodes(self) -> dict[str, list[Hashable]]:
        """`caches`, as nodes of the networkx graph that was given."""
        return {item: list(map(self.node, ids)) for item, ids in self.caches.items()}

    @property
    def update_edges(self) -> dict[str, list[tuple[Hashable, Hashable]]] | None:
        """`update_links`, as edges of the networkx graph that was given."""
        if (links := self.update_links) is None:
            return None
        return {item: [(self.node(u), self.node(v)) for u, v in links[item]] for item in links}

    @property
    def reads(self) -> ReadLog | None:
        """Every read of `[traffic]`, and what came of it. None without that table, and for `solve`."""
        if self.service is None:
            return None
        problem, findings = self._source.problem, self._source.findings
        return findings and findings.reads and ReadLog(problem, findings.reads)

    def to_pandas(self) -> Any:
        """A `DataFrame` of one row, with a column for each measure that the result has."""
        return notebook.data_frame([row_of(self)])

    def __repr_args__(self) -> Iterator[tuple[str, object]]:
        row = row_of(self)
        yield "problem", self.problem
        for name in ("method", "seed", *notebook.leading([row])):
            yield name, float(f"{value:.6g}") if isinstance(value := row[name], float) else value
        if self.faults:
            yield "faults", len(self.faults)
        yield "violations", len(self.violations)

    def _repr_html_(self) -> str:
        row = row_of(self)
        names = [*notebook.leading([row]), "violations"]
        lines = [*(f"Violation: {each}" for each in self.violations), *map(str, self.faults or ())]
        title = f"{self.problem}: {self.method}, seed {self.seed}"
        return notebook.html_table(title, names, [[row[name] for name in names]], lines=lines)

    def relative_to(self, total: float | None) -> float | None:
        """This result's total over another; None where either is missing, or only the other is 0."""
        if self.cost is None or total is None:
            return None
        return self.cost.total / total if total else None if self.cost.total else 1.0


def row_of(result: Result) -> dict[str, object]:
    """A result as one row of a table, with the columns of a sweep's."""
    counts = {"violations": len(result.violations)}
    return {"method": result.method, "seed": result.seed, **measure(result), **counts}


def priced(problem: Problem, placement: Placement) -> dict[str, Any]:
    """The fields of a result that follow from a placement."""
    ids, items = problem.topology.nodes, problem.demand.items
    cost = problem.cost(placement)
    fields: dict[str, Any] = {
        "caches": {
            item: [ids[at] for at in nodes] for item, nodes in zip(items, placement.caches, strict=True)
        },
        "update_links": None,
        # A broken protocol may leave an item with no copy at all.
        "cost": cost if math.isfinite(cost.total) else None,
        "uncached": problem.cost(problem.uncached()).total,
        "budget": None,
    }
    if placement.update_links is not None:
        by_item = zip(items, placement.update_links, strict=True)
        fields["update_links"] = {item: [(ids[u], ids[v]) for u, v in links] for item, links in by_item}
    if limit := problem.limit(placement, cost):
        fields["budget"] = Budget(limit=limit[0], used=limit[1])
    return fields


def placement_of(problem: Problem, result: Result) -> Placement:
    """A result's placement, by index. Raises `InputError` if it names a node that is not in the network."""
    items, index, links = problem.demand.items, problem.topology.index, result.update_links
    caches = tuple(tuple(index(node, "cache") for node in result.caches[item]) for item in items)
    if links is None:
        return Placement(caches)
    return Placement(caches, tuple(tuple((index(u), index(v)) for u, v in links[item]) for item in items))


def priced_at_the_end(start: Problem, findings: Findings) -> dict[str, Any]:
    """As `priced`, for where a run ended."""
    nothing = dict.fromkeys(("update_links", "cost", "uncached", "budget"))
    if isinstance(start, Freshness):
        caches = {start.demand.items[0]: [start.topology.nodes[start.server]]}
        return {"caches": caches, **nothing, "freshness": findings.freshness, "radio": findings.radio}
    served = {"service": findings.reads and service_of(findings.reads), "radio": findings.radio}
    if findings.problem is not None and findings.placement is not None:
        return priced(findings.problem, findings.placement) | served
    nowhere: dict[str, list[str]] = {item: [] for item in start.demand.items}
    return {"caches": nowhere, **nothing, **served}


def suffered(findings: Findings) -> dict[str, Any]:
    """The fields of a result that tell of its faults."""
    return {"faults": findings.faults, "same_readers": findings.same_readers}


def traced(start: Problem, findings: Findings, load: list[int]) -> dict[str, Any]:
    """The fleet's figures that follow from the trace. `load` is each node's transmissions."""
    names = (
        "rounds",
        "ticks",
        "measured_access",
        "stream_access",
        "digest",
        "readers",
        "fresh_reads",
        "cut_off",
        "repair_ticks",
    )
    radios = load[: len(start.topology)]  # Users come after the nodes, and are wired.
    return {name: getattr(findings, name) for name in (*names, "over_budget_ticks", "staleness_bound")} | {
        "transmissions": sum(load),
        "busiest_node": start.topology.nodes[radios.index(max(radios))],
        "busiest_share": max(radios) / max(sum(load), 1),
    }


def fleet_figures(start: Problem, outcome: Outcome, transport: str, workers: int) -> FleetFigures:
    totals = outcome.totals
    volumes = {kind: Volume(transmissions=count, bytes=size) for kind, (count, size) in totals.kinds.items()}
    return FleetFigures(
        **traced(start, outcome.findings, totals.load),
        transport=transport,
        workers=workers,
        deliveries=totals.deliveries,
        seconds=round(outcome.seconds, 3),
        bytes=sum(volume.bytes for volume in volumes.values()),
        messages=volumes,
        placing=Volume(transmissions=totals.placing[0], bytes=totals.placing[1]),
        payback_periods=payback_periods(start, outcome.findings, totals.placing[0]),
    )


def payback_periods(start: Problem, findings: Findings, transmissions: int) -> float | None:
    """What placing cost, over what a period saves. A transmission costs as a read over an average link."""
    problem, placement = findings.problem, findings.placement
    if problem is None or placement is None:
        return None
    before, after = problem.cost(problem.uncached()), problem.cost(placement)
    saving = before.access + before.update + before.storage - after.access - after.update - after.storage
    if not saving > 0:
        return None
    weights = start.topology.weights
    rate: float = getattr(problem, "beta", getattr(problem, "unit_cost", 1.0))
    return transmissions * rate * (float(weights.mean()) if len(weights) else 0.0) / saving
