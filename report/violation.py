"""The diagram of a saved run's first violation, for its page."""

from dataclasses import dataclass, replace
from functools import partial

from ..fleet.messages.evidence import breaches, last_messages
from ..fleet.messages.replay import saved_messages
from ..fleet.saved import SavedRun
from ..runtime.control import RunError
from ..topologies import InputError
from .diagram import Diagram

MOST_TRANSMISSIONS = 1_000_000
"""A page is written after every saved run, and a longer replay would hold that up for too long."""

_SHOWN = 24
_TICKS = 100
"""Each read takes a row, so a long silence between two messages would stretch the diagram."""


@dataclass(frozen=True)
class Illustration:
    title: str
    svg: str
    remark: str
    """How to see more, or why there is no picture."""


def illustrate(run: SavedRun) -> Illustration | None:
    """None unless a fleet finished with a violation that has a tick, and can be played again."""
    result = run.result
    if result is None or result.fleet is None or run.manifest.clock == "wall":
        return None
    if not (found := breaches(run.problem, result.violations)[:1]):
        return None
    breach = found[0]
    title = f"The last messages of {breach.subject}"
    # The folder's own name would go stale when it is moved, or give away a path when the page is shared.
    command = breach.command("DIR")
    if result.fleet.transmissions > MOST_TRANSMISSIONS:
        return Illustration(title, "", f"The run is too long to replay for this page. To see them: {command}")
    try:
        [evidence] = last_messages(partial(saved_messages, run), found, _SHOWN)
    except (InputError, RunError) as error:
        return Illustration(title, "", f"They cannot be drawn: {error}. To see them: {command}")
    evidence.narrow(_TICKS)
    entries = evidence.entries
    diagram = Diagram(replace(breach.selection(), first=entries[0]["tick"] if entries else breach.tick))
    diagram.add(entries)
    svg = diagram.svg(run, (breach.tick, breach.rule))
    return Illustration(
        title, svg, f"{evidence.omission} To see more: {breach.command('DIR', (), entries)}".lstrip()
    )
