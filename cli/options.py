"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

DEFAULT_SCENARIO = Path("scenario.toml")

ScenarioArgument = Annotated[Path, Argument(metavar="SCENARIO", help="The scenario file.")]
FolderArgument = Annotated[Path, Argument(metavar="DIR", help="A folder that --out wrote.")]

JsonOption = Annotated[
    bool, Option("--json", help="Print one JSON document on standard output, and nothing else.")
]
PluginOption = Annotated[
    list[str] | None,
    Option("--plugin", metavar="MODULE", help="Load your own protocols from a module. May be repeated."),
]
ProgramOption = Annotated[
    str | None,
    Option(metavar="COMMAND", help="Run each node as a process of this command, which speaks JSON lines."),
]
SeedOption = Annotated[int | None, Option(metavar="N", help="Use this seed in place of the scenario's.")]
OutOption = Annotated[Path | None, Option(metavar="DIR", help="Save the run in this folder.")]
ForceOption = Annotated[bool, Option("--force", help="Replace what was saved there before.")]
TimeLimitOption = Annotated[
    float | None, Option(metavar="SECONDS", help="Stop `exact` and `best` after this long.")
]
TransportOption = Annotated[
    Literal["mqtt", "sim"], Option(help="Carry the messages over MQTT, or in memory; the run is the same.")
]
TopicPrefixOption = Annotated[
    str, Option(metavar="LEVELS", help="Begin every MQTT topic with this, such as lab/team.")
]
WorkersOption = Annotated[
    int | None,
    Option(
        metavar="N", help="The processes that host the agents. By default it suits the network and the cores."
    ),
]
FiguresOption = Annotated[
    list[str] | None,
    Option("--figures", metavar="png,svg,pdf", help="Save the figures as files, in these formats."),
]
