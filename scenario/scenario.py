"""The scenario: what a user declares, checked before any work is done."""

import math
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

import tomli_w
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError

from ..solvers import table as solvers
from ..solvers.settings import Settings
from ..topologies import InputError, read_text
from . import protocols
from .demand import DemandKeys
from .faults import Faults
from .kinds import ProblemKeys
from .mistakes import explain, nearest, offending_line, place_of
from .network import NetworkKeys
from .radio import RadioKeys
from .traffic import TrafficKeys
from .values import Seed, Table, whole_seed


def _setting(value: Any) -> Any:
    if isinstance(value, list | dict):
        for part in value.values() if isinstance(value, dict) else value:
            _setting(part)
    elif not isinstance(value, bool | int | float | str) or (
        isinstance(value, float) and not math.isfinite(value)
    ):
        raise ValueError("write a finite number, true, false or a word")
    return value


Setting = Annotated[bool | int | float | str | list[Any] | dict[str, Any], BeforeValidator(_setting)]


class Scenario(Table):
    """A network, its demand, a problem and the faults to inject. Make one with `read` or `from_dict`."""

    seed: Seed = 1
    """The seed of every draw, fault and tie: a whole number from 0."""
    topology: NetworkKeys = Field(default_factory=NetworkKeys)
    """The network. It is required, unless Python passes a graph."""
    demand: DemandKeys = Field(default_factory=DemandKeys)
    """Who reads and writes what."""
    problem: ProblemKeys
    """The cost model and its limits. Its `kind` decides which other keys it takes."""
    method: dict[str, Setting] = Field(default_factory=dict)
    """Settings of protocols and solvers. Programs are given the whole table, which may then hold any key."""
    faults: Faults = Field(default_factory=Faults)
    """What goes wrong during a run. Solvers ignore it."""
    traffic: TrafficKeys | None = None
    """Reads and writes while the run goes on. Without it, a result has no `service`."""
    radio: RadioKeys | None = None
    """Frames, air time and energy. Without it, a packet of any size crosses a link in a tick, for free."""
    sweep: dict[str, Any] | None = None
    """What `cachefleet sweep` varies. The other commands ignore it."""

    _path: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(Path())
    _text: str = PrivateAttr("")

    @classmethod
    def read(cls, path: str | PathLike[str]) -> Self:
        """The scenario in a TOML file. The paths in it are relative to that file."""
        path = Path(path)
        if not path.exists():
            raise InputError(f"{path}: there is no such scenario; `cachefleet init` writes one to start from")
        text = read_text(path).text
        try:
            keys = tomllib.loads(text)
        except RecursionError:
            raise InputError(f"{path}: its brackets are nested too deeply") from None
        except ValueError as error:
            raise InputError(f"{path}: not valid TOML: {error}{offending_line(text, str(error))}") from None
        return cls._checked(keys, path, path.parent, text)

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any], *, folder: str | PathLike[str] = ".") -> Self:
        """The scenario with the tables and keys of the file format. Paths are relative to `folder`."""
        return cls._checked(dict(keys), None, Path(folder), "")

    @classmethod
    def _checked(cls, keys: dict[str, Any], path: Path | None, folder: Path, text: str) -> Self:
        try:
            scenario = cls.model_validate(keys)
        except ValidationError as error:
            key, mistake = explain(error, cls)
            raise InputError(place_of(path, text, key) + mistake) from None
        scenario._path, scenario._folder, scenario._text = path, folder, text
        return scenario

    @property
    def path(self) -> Path | None:
        """The file that the scenario was read from, if any."""
        return self._path

    @property
    def folder(self) -> Path:
        """What the scenario's paths are relative to."""
        return self._folder

    @property
    def conditions(self) -> dict[str, Any]:
        """What a harness takes from the scenario, besides the problem."""
        tables = {"faults": self.faults, "traffic": self.traffic, "radio": self.radio}
        return {"seed": self.seed, "settings": self.method, **tables}

    def place(self, *key: str) -> str:
        """The file and line of a key, to begin a message with; empty when there is no file."""
        return place_of(self._path, self._text, key)

    def with_seed(self, seed: int | None) -> Self:
        """The same scenario under another seed, if one is given."""
        if seed is None:
            return self
        try:
            return self.model_copy(update={"seed": whole_seed(seed)})
        except ValueError as error:
            raise InputError(f"seed is {seed!r}; {error}") from None

    def check_settings(self, *, programs: bool = False) -> None:
        """Refuse a `[method]` key that no solver or loaded protocol reads, unless `programs` may."""
        known = solvers.setting_names(self.problem.kind) | protocols.setting_names(self.problem.kind)
        for key, value in () if programs else self.method.items():
            if key in known and isinstance(value, list | dict):
                raise InputError(
                    f"{self.place('method', key)}method.{key} is {value!r:.60}; "
                    "write a finite number, true, false or a word"
                )
        for key in (key for key in self.method if key not in known and not programs):
            raise InputError(
                f"{self.place('method', key)}unknown key {'method.' + key!r} for {self.problem.kind}; "
                f"{nearest(key, known)}"
            )
        # The reference may come last, and a whole run should not be lost to one of its settings.
        Settings.read(self.problem.kind, self.method)

    def to_dict(self) -> dict[str, Any]:
        """Every key, with its default filled in, as `from_dict` takes them."""
        return self.model_dump(mode="json", exclude_none=True, by_alias=True)

    def to_toml(self) -> str:
        """The scenario as a file would give it."""
        return tomli_w.dumps(self.to_dict())
