"""What a result was made from: all that Python can ask of it beyond its document."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from ..harness import audit, trace
from ..harness.outcome import Findings
from ..problems import Problem
from ..topologies import InputError


@dataclass(eq=False)
class Source:
    """Empty for a result that was read from JSON."""

    start: Problem | None = None
    objects: Mapping[str, Hashable] = field(default_factory=dict[str, Hashable])
    """The nodes of the user's own graph, by id."""
    found: Findings | None = None
    trace: Path | None = None
    """Where the findings of a saved run are to be had."""

    @property
    def problem(self) -> Problem:
        if self.start is None:
            raise InputError(
                "this result was read from JSON, which holds neither its network nor its reads; "
                "open the saved folder with fleet.load(folder).result"
            )
        return self.start

    @property
    def findings(self) -> Findings | None:
        """None for a solver's result."""
        if self.found is None and self.trace is not None:
            self.found = audit(self.problem, trace.read_trace(self.trace))
        return self.found

    def __eq__(self, other: object) -> bool:
        """Results are equal when their documents are, wherever they came from."""
        return isinstance(other, Source)

    def __deepcopy__(self, _memo: object) -> Self:
        """A copy of a node would not be in the user's graph."""
        return self
