"""``cachefleet run`` and ``cachefleet solve``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Exit, Option

from .messages import show_last_messages
from .options import (
    DEFAULT_SCENARIO,
    ForceOption,
    JsonOption,
    OutOption,
    PluginOption,
    ProgramOption,
    ScenarioArgument,
    SeedOption,
    TimeLimitOption,
    TopicPrefixOption,
    TransportOption,
    WorkersOption,
)
from .output import print_json, progress, warn
from .report import explaining_interruption, finish_folder
from .tables import show_remarks, show_result

if TYPE_CHECKING:
    from ..fleet import Result


def run(
    scenario: ScenarioArgument = DEFAULT_SCENARIO,
    protocol: Annotated[
        str | None, Option(metavar="NAME", help="What the agents follow. By default, the paper's protocol.")
    ] = None,
    program: ProgramOption = None,
    external: Annotated[
        list[str] | None, Option(metavar="ID,ID", help="Leave these nodes for MQTT clients to play.")
    ] = None,
    step_timeout: Annotated[
        float, Option(metavar="SECONDS", help="How long a program may take to reply.")
    ] = 10.0,
    transport: TransportOption = "mqtt",
    workers: WorkersOption = None,
    seed: SeedOption = None,
    out: OutOption = None,
    force: ForceOption = False,
    broker: Annotated[
        str | None,
        Option(
            metavar="URL", help="An mqtt://, mqtts://, ws:// or wss:// broker, in place of the embedded one."
        ),
    ] = None,
    fleet: Annotated[
        str, Option(metavar="NAME", help="The name by which remote workers find this run.")
    ] = "default",
    topic_prefix: TopicPrefixOption = "cachefleet",
    remote_workers: Annotated[
        int, Option(metavar="N", help="Host the agents on this many `cachefleet worker` processes.")
    ] = 0,
    wait: Annotated[
        float,
        Option(metavar="SECONDS", help="How long to wait for remote workers, and for an external node."),
    ] = 30.0,
    connections: Annotated[
        Literal["worker", "node"], Option(help="An MQTT connection for each worker, or for each node.")
    ] = "worker",
    clock: Annotated[
        Literal["lockstep", "wall"], Option(help="End a tick when its messages have arrived, or by the time.")
    ] = "lockstep",
    tick_seconds: Annotated[
        float, Option(metavar="SECONDS", help="The length of a tick on the wall clock.")
    ] = 0.01,
    tap: Annotated[
        bool, Option("--tap", help="Also publish each message as JSON, on cachefleet/FLEET/tap/FROM/KIND.")
    ] = False,
    no_reference: Annotated[bool, Option("--no-reference", help="Leave out the centralized answer.")] = False,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a protocol as a fleet, beside the centralized answer."""
    from ..fleet import api
    from ..scenario.instance import build

    with explaining_interruption(out):
        result = api.run(
            scenario,
            protocol=protocol,
            program=program,
            external=external or (),
            step_timeout=step_timeout,
            seed=seed,
            reference=not no_reference,
            out=out,
            force=force,
            plugins=plugin or (),
            progress=progress,
            transport=transport,
            workers=workers,
            broker=broker,
            fleet=fleet,
            topic_prefix=topic_prefix,
            remote_workers=remote_workers,
            connections=connections,
            clock=clock,
            wait=wait,
            tick_seconds=tick_seconds,
            tap=tap,
        )
    _show(result, out, as_json)
    if plugin and not (protocol or program or external):
        warn(f"this was {result.method}; to run a plugin's protocol, name it with --protocol")
    if (program or external) and out is None:
        if result.violations:
            progress("To see the messages before a violation, save the programs' replies with --out DIR.")
    elif clock == "lockstep":
        inputs = out or (lambda: (build(scenario, seed=seed), result.method))
        show_last_messages(result.violations, inputs, plugin or ())
    raise Exit(1 if result.violations else 0)


def solve(
    scenario: ScenarioArgument = DEFAULT_SCENARIO,
    solver: Annotated[str, Option(metavar="NAME", help="`best`, `exact`, or one of the papers'.")] = "best",
    time_limit: TimeLimitOption = None,
    seed: SeedOption = None,
    out: OutOption = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Place the caches with a centralized solver."""
    from ..fleet import api, blocking

    with explaining_interruption(out):
        # In a thread, Ctrl-C need not wait for compiled code to return.
        solving = blocking.in_thread(
            api.solve,
            scenario,
            solver=solver,
            seed=seed,
            time_limit=time_limit,
            out=out,
            force=force,
            plugins=plugin or (),
        )
        result = solving.result()
    _show(result, out, as_json)
    raise Exit(1 if result.violations else 0)


def _show(result: "Result", out: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(result.model_dump(mode="json"))
    else:
        show_result(result)
    finish_folder(out, as_json)
    show_remarks(result)
