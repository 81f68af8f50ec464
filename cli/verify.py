"""``cachefleet check`` and ``cachefleet replay``."""

from typing import TYPE_CHECKING

from typer import Exit

from .messages import point_to_messages, show_last_messages
from .options import FolderArgument, JsonOption, PluginOption
from .output import print_json, say, warn

if TYPE_CHECKING:
    from ..fleet import Verdict


def check(folder: FolderArgument, as_json: JsonOption = False) -> None:
    """Verify a saved run's cost, feasibility and trace again."""
    from .. import fleet

    verdict = fleet.check(folder)
    _show(verdict, "The saved result is feasible, and is what its inputs give.", as_json)
    point_to_messages(verdict.violations, folder)
    raise Exit(0 if verdict.ok else 1)


def replay(folder: FolderArgument, plugin: PluginOption = None, as_json: JsonOption = False) -> None:
    """Run a saved run again in memory, and compare digests."""
    from .. import fleet

    verdict = fleet.replay(folder, plugins=plugin or ())
    if not as_json:
        say(f"Saved digest:    {verdict.digest or 'none'}\nReplayed digest: {verdict.replayed_digest}")
    _show(verdict, "The replay is identical.", as_json)
    show_last_messages(verdict.violations, folder, plugin or ())
    raise Exit(0 if verdict.ok else 1)


def _show(verdict: "Verdict", success: str, as_json: bool) -> None:
    for violation in verdict.violations:
        warn(violation, label="violation")
    if as_json:
        print_json(verdict.model_dump(mode="json"))
    elif verdict.violations:
        say(f"Failed: {len(verdict.violations)} of the checks were violated.")
    elif verdict.finished:
        say(success)
    else:
        say("The saved run did not finish, so it has no result. No check was violated.")
