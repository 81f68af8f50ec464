"""``cachefleet init``."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import DEFAULT_SCENARIO, ForceOption, JsonOption
from .output import print_json, say

EXAMPLES = {path.stem: path for path in sorted((Path(__file__).parent.parent / "examples").glob("*.toml"))}


def init(
    example: Annotated[
        str, Argument(metavar="EXAMPLE", help=f"One of {', '.join(EXAMPLES)}.")
    ] = "update-budget",
    out: Annotated[Path, Option(metavar="FILE", help="Where to write it.")] = DEFAULT_SCENARIO,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented example scenario to start from."""
    from ..topologies import InputError
    from ..topologies.writing import write_whole

    if example not in EXAMPLES:
        raise InputError(f"there is no example {example!r}; choose from {', '.join(EXAMPLES)}")
    # An example may come with a protocol to start from, which is written beside it.
    files = {out: EXAMPLES[example]}
    sources = sorted(EXAMPLES[example].with_suffix("").glob("*.*"))
    files |= {out.parent / path.name: path for path in sources if path.suffix in (".py", ".js")}
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        for taken in (path for path in files if path.exists() and not force):
            raise FileExistsError(0, "", str(taken))
        for path, source in files.items():
            write_whole(path, source.read_bytes())
    except FileExistsError as error:
        raise InputError(
            f"{error.filename} exists already; name another file with --out, or use --force"
        ) from None
    except OSError as error:
        raise InputError(f"{out}: cannot write there: {error.strerror}") from None
    if as_json:
        print_json({"example": example, "file": str(out)})
    else:
        argument = "" if out == DEFAULT_SCENARIO else f" {shlex.quote(str(out))}"
        if example == "programs":
            argument += f" --program {shlex.quote(shlex.join(['python3', str(out.parent / 'node.py')]))}"
        else:
            for plugin in list(files)[1:]:
                argument += f" --plugin {shlex.quote(str(plugin))} --protocol {plugin.stem}"
        *others, last = map(str, files)
        listed = f"{', '.join(others)} and {last}" if others else last
        say(f"Wrote {listed}. Next: cachefleet run{argument}")
