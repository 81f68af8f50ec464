"""`cachefleet worker`."""

import math
from typing import Annotated

from typer import Option

from .options import JsonOption, PluginOption
from .output import print_json, say


def worker(
    broker: Annotated[str, Option(metavar="URL", help="The run's broker: mqtt://HOST or mqtts://HOST.")],
    fleet: Annotated[str, Option(metavar="NAME", help="Serve a run that has this --fleet.")] = "default",
    wait: Annotated[
        float | None, Option(metavar="SECONDS", min=0, help="Give up if no run has called by then.")
    ] = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Host agents for a run started elsewhere with --remote-workers, and exit when it ends.

    A worker needs no files. Credentials come from CACHEFLEET_USERNAME and CACHEFLEET_PASSWORD (or
    CACHEFLEET_PASSWORD_FILE), certificates from CACHEFLEET_CA_FILE, CACHEFLEET_CERT_FILE and
    CACHEFLEET_KEY_FILE.
    """
    from ..broker import run
    from ..broker.address import locate
    from ..runtime.hosting import check_fleet_name
    from ..runtime.mqtt.remote import serve_a_run
    from ..scenario.protocols import load_plugin

    address = locate(broker)
    check_fleet_name(fleet)
    for module in plugin or ():
        load_plugin(module)
    served = run(serve_a_run(address, fleet, wait=math.inf if wait is None else wait))
    if as_json:
        print_json({"fleet": fleet, "run": served})
    else:
        say(f"Run {served} is done.")
