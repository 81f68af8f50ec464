"""`cachefleet worker`."""

import math
from typing import Annotated

from typer import Option

from .options import JsonOption, PluginOption, TopicPrefixOption
from .output import print_json, say


def worker(
    broker: Annotated[
        str, Option(metavar="URL", help="The run's broker: mqtt://, mqtts://, ws:// or wss://.")
    ],
    fleet: Annotated[str, Option(metavar="NAME", help="Serve a run that has this --fleet.")] = "default",
    topic_prefix: TopicPrefixOption = "cachefleet",
    wait: Annotated[
        float | None, Option(metavar="SECONDS", min=0, help="Give up if no run has called by then.")
    ] = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Host agents for a run that was started elsewhere.

    The run needs --remote-workers. A worker needs no files, and exits when the run ends. Credentials come
    from CACHEFLEET_USERNAME and CACHEFLEET_PASSWORD (or CACHEFLEET_PASSWORD_FILE), certificates from
    CACHEFLEET_CA_FILE, CACHEFLEET_CERT_FILE and CACHEFLEET_KEY_FILE.
    """
    from ..broker import run
    from ..broker.address import locate
    from ..runtime.hosting import check_fleet_name
    from ..runtime.mqtt.remote import serve_a_run
    from ..runtime.mqtt.topics import check_prefix
    from ..scenario.protocols import load_plugin

    address = locate(broker)
    check_fleet_name(fleet)
    check_prefix(topic_prefix)
    for module in plugin or ():
        load_plugin(module)
    wait = math.inf if wait is None else wait
    served = run(serve_a_run(address, fleet, topic_prefix=topic_prefix, wait=wait))
    if as_json:
        print_json({"fleet": fleet, "run": served})
    else:
        say(f"Run {served} is done.")
