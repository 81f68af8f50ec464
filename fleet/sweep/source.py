"""A sweep as the user gave it: the ``[sweep]`` table checked, and the other keys as they stand."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from ...scenario.instance import ScenarioLike
from ...scenario.mistakes import explain, place_of
from ...scenario.scenario import Scenario
from ...topologies import InputError, read_text
from .keys import Keys, SweepFile, SweepKeys


@dataclass(frozen=True)
class Source:
    keys: Keys
    sweep: SweepKeys
    folder: Path
    path: Path | None
    text: str

    def place(self, *key: str) -> str:
        """The file and line of a key, to begin a message with."""
        return place_of(self.path, self.text, key)


def read_source(scenario: ScenarioLike, *, quick: bool) -> Source:
    """The sweep of a file, a dict or a `Scenario`; with `quick`, its smaller form."""
    path, text, folder = None, "", Path()
    given: object = scenario
    if isinstance(given, Scenario):
        keys, folder = given.model_dump(by_alias=True, exclude_unset=True, exclude_none=True), given.folder
    elif isinstance(given, Mapping):
        keys = dict(given)
    elif isinstance(given, str | PathLike):  # pyright: ignore[reportUnnecessaryIsInstance]
        path = Path(given)
        (keys, text), folder = _parse(path), path.parent
    else:
        raise InputError(f"a {type(given).__name__} is not a scenario; give a path or a dict")
    keys = to_jsonable_python(keys, fallback=_plain)
    if "sweep" not in keys:
        raise InputError(
            f"{place_of(path, text, ())}there is no [sweep] table; add one, such as: "
            '[sweep] seeds = 5, vary = { "demand.readers" = ["10%", "50%"] }'
        )
    try:
        sweep = SweepFile.model_validate(keys).sweep
        if quick and sweep.quick is not None:
            smaller = {key: value for key, value in keys["sweep"].items() if key != "quick"}
            sweep = SweepFile.model_validate({"sweep": smaller | keys["sweep"]["quick"]}).sweep
        elif quick:
            raise InputError(f"{place_of(path, text, ['sweep'])}--quick needs a [sweep.quick] table")
    except ValidationError as error:
        key, mistake = explain(error, SweepFile)
        raise InputError(place_of(path, text, key) + mistake) from None
    del keys["sweep"]
    return Source(keys, sweep, folder, path, text)


def _parse(path: Path) -> tuple[Keys, str]:
    try:
        text = read_text(path).text
        return tomllib.loads(text), text
    except (ValueError, RecursionError):
        Scenario.read(path)  # It fails in the same way, and says why.
        raise


def _plain(value: Any) -> Any:
    """What Python callers write in place of a list or a number."""
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(
        f"a sweep's keys cannot hold a {type(value).__name__}; for a network, "
        "write it to a file with topologies.export_topology and name that"
    )
