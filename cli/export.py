"""`cachefleet export`: a saved run's placement, for a spreadsheet or a graph editor."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..topologies import InputError
from .options import FolderArgument, ForceOption, JsonOption
from .output import print_json, say


def export(
    folder: FolderArgument,
    file: Annotated[Path, Argument(metavar="FILE", help="Its ending, .csv or .graphml, is the format.")],
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a saved run's placement as CSV or GraphML.

    CSV has a row for each copy. GraphML has the network as the run began, with the copies and the update
    links marked.
    """
    from .. import fleet
    from ..topologies import export_placement
    from ..topologies.errors import counted

    require_free(file, force)
    run = fleet.load(folder)
    if run.result is None:
        raise InputError(f"{folder}: the run did not finish, so it has no placement")
    export_placement(run.problem.topology, run.result.caches, file, run.result.update_links)
    copies = run.result.copy_count
    if as_json:
        print_json({"file": str(file), "copies": copies})
    else:
        say(f"Wrote {counted(copies, 'cache')} to {file}.")


def require_free(file: Path, force: bool) -> None:
    """Refuse to replace a file unasked."""
    if file.exists() and not force:
        raise InputError(f"{file} exists; choose another name, or add --force to replace it")
