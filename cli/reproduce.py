"""``cachefleet reproduce``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from .options import FiguresOption, ForceOption, JsonOption
from .output import print_json, progress, say
from .sweep import (
    FolderOption,
    JobsOption,
    RetryOption,
    SchedulerOption,
    sweep_and_show,
    went_wrong,
)

_HOME = Path(__file__).parent.parent / "examples" / "papers"
PAPERS = sorted({path.parent.name for path in _HOME.glob("*/*.toml")})


def reproduce(
    paper: Annotated[str, Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}.")],
    out: FolderOption,
    quick: Annotated[bool, Option("--quick", help="A smaller version, in about a minute.")] = False,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    retry: RetryOption = False,
    force: ForceOption = False,
    figures: FiguresOption = None,
    as_json: JsonOption = False,
) -> None:
    """Repeat a paper's experiments, with our methods added. Each is a sweep, in a folder of its own."""
    from ..scenario.mistakes import nearest
    from ..topologies import InputError
    from ..topologies.writing import write_whole

    if paper not in PAPERS:
        raise InputError(f"there is no paper {paper!r}; {nearest(paper, PAPERS)}")
    flags = {"jobs": jobs, "scheduler": scheduler, "quick": quick, "retry": retry, "force": force}
    files = sorted((_HOME / paper).glob("*.toml"))
    experiments: dict[str, Any] = {}
    status = 0
    for at, file in enumerate(files, 1):
        progress(f"{file.stem} ({at} of {len(files)})")
        folder = out / file.stem
        done = sweep_and_show(file, folder, figures, as_json, **flags)
        # The copy is for the user to edit, so an earlier one stays.
        if force or not (folder / file.name).exists():
            write_whole(folder / file.name, file.read_bytes())
        experiments[file.stem] = done.model_dump(mode="json")
        status |= went_wrong(done)
        if not as_json:
            say()
    if as_json:
        print_json({"format": 1, "paper": paper, "quick": quick, "experiments": experiments})
    raise Exit(status)
