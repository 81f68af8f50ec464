"""How large a run may be, where its memory is the product of two inputs. docs/limits.md has the costs."""

from collections.abc import Iterator, Mapping

from ..problems import Freshness, Problem
from ..scenario.protocols import Protocol
from ..solvers import TooLarge
from ..topologies.limits import LIFT_ADVICE, lifted

STATIONS = 200_000
"""Of the items after the first, where every node has a station and a role for each item."""
ITEM_VIEWS = 4_000_000
"""Items times nodes, where one role handles all items, and every node reads each at the close."""
PEER_CELLS = 10_000_000
"""Items times nodes, for peers: the harness draws their reads from a table of that size."""
LINKS = 5_000_000
QUERIES = 5_000_000
DRAWN_REQUESTS = 100_000_000


def require_room(problem: Problem, protocol: Protocol, settings: Mapping[str, object]) -> None:
    """Raise TooLarge if the run is past a limit, before any memory is taken for it."""
    for what, count, limit, remedy in () if lifted() else _sizes(problem, protocol, settings):
        if count > limit:
            raise TooLarge(
                f"the run is too large for the protocol {protocol.name!r}: {what} is {count:,}, past the "
                f"limit of {limit:,}; {remedy}, or {LIFT_ADVICE}"
            )


def _sizes(
    problem: Problem, protocol: Protocol, settings: Mapping[str, object]
) -> Iterator[tuple[str, int, int, str]]:
    nodes, items = len(problem.topology), len(problem.demand.items)
    fewer = "use fewer items or nodes"
    if protocol.coordinator is None:
        yield "items times nodes", items * nodes, PEER_CELLS, fewer
    elif protocol.per_item:
        yield "(items - 1) times nodes", (items - 1) * nodes, STATIONS, fewer
    else:
        yield "items times nodes", items * nodes, ITEM_VIEWS, fewer
    yield "the number of links", len(problem.topology.links), LINKS, "use a sparser network"
    if isinstance(problem, Freshness):
        queries = sum(len(user.queries) for user in problem.users)
        yield "users times queries", queries, QUERIES, "lower problem.queries"
    for key in ("warm_up", "requests") if protocol.name == "cooperative-lru" else ():
        if isinstance(each := settings.get(key), int):
            yield f"method.{key} times nodes", each * nodes, DRAWN_REQUESTS, f"lower method.{key}"
