"""``cachefleet report``, and the page that every ``--out`` gets."""

import shlex
import time
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..report import write_figures, write_page
from .options import FiguresOption, FolderArgument, JsonOption, PluginOption
from .output import print_json, say, warn


def report(
    folder: FolderArgument,
    figures: FiguresOption = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write DIR/report.html, a page that shows what was saved."""
    from ..scenario.protocols import load_plugins

    load_plugins(plugin or ())
    drawn = write_figures(folder, formats=figures) if figures else []
    page = write_page(folder)
    if as_json:
        print_json({"page": str(page), "figures": list(map(str, drawn))})
    else:
        say(f"Wrote {page}" + f", and {len(drawn)} files in {folder / 'figures'}" * bool(drawn))


def _command(name: str, folder: Path) -> str:
    return shlex.join(["cachefleet", name, str(folder)])


@contextmanager
def explaining_interruption(out: Path | None) -> Generator[None]:
    """If the work is interrupted, say what it has saved in `out`, and how to see that."""
    # Some file systems keep times to two seconds.
    since = time.time() - 2
    try:
        yield
    except KeyboardInterrupt:
        for line in (
            _saved(out, since) if out else ["nothing was saved; --out DIR keeps a run as far as it gets"]
        ):
            warn(line)
        raise


def _saved(out: Path, since: float) -> list[str]:
    from ..fleet.saved import MANIFEST, RESULT

    lines: list[str] = []
    for manifest in (out / MANIFEST, *sorted(out.glob(f"*/{MANIFEST}"))):
        with suppress(OSError):
            if manifest.stat().st_mtime >= since:
                folder = manifest.parent
                what = "a finished run" if (folder / RESULT).exists() else "the run as far as it got"
                lines.append(f"{folder} holds {what}; to see it: {_command('report', folder)}")
    return lines or [f"nothing was saved in {out} yet"]


@contextmanager
def explaining_resumption(out: Path) -> Generator[None]:
    """As `explaining_interruption`, for a sweep."""
    try:
        yield
    except KeyboardInterrupt:
        from ..fleet.sweep.store import LAYOUT

        if (out / LAYOUT).exists():
            warn(f"{out} holds the runs that ended; to see them: {_command('report', out)}")
            warn("the same command, without --force, resumes the sweep")
        raise


def finish_folder(out: Path | None, as_json: bool) -> None:
    """Add the page to a folder that has just been saved. The results stand, even if that fails."""
    from ..topologies import InputError

    if out is None:
        return
    try:
        page = write_page(out)
    except KeyboardInterrupt:
        warn(f"the results are saved, but not their page; to see them: {_command('report', out)}")
        raise
    except InputError as error:
        warn(f"the results are in {out}, but there is no page: {error}", label="warning")
    else:
        if not as_json:
            say(f"\nSaved in {out}. To see it, open {page}")
