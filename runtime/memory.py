"""The in-memory twin of the MQTT transport: the same regions and agents, with no broker between them."""

import asyncio
import time
from contextlib import ExitStack

from .activity import doing
from .control import Harness, Order, Report, Summary, Transmission
from .programs.host import ProgramHost
from .region import Region

_TURN_SECONDS = 0.01
"""How long a run keeps the event loop to itself. It can be cancelled only in between."""


async def host_in_memory(
    harness: Harness, regions: int = 1, programs: ProgramHost | None = None
) -> list[Summary]:
    """Run a fleet to its end in this process."""
    with ExitStack() as stack:
        hosted = [
            stack.enter_context(Region(plan, alone=regions == 1 and not programs))
            for plan in harness.plans(regions)
        ]
        in_flight: dict[int, list[Transmission]] = {}
        order, turn_ends = harness.start(), 0.0
        stack.enter_context(doing(lambda: f"tick {now.tick:,}" if (now := order) else ""))
        while order is not None:
            arrivals, in_flight = in_flight, {}
            reports: list[Report] = []
            for number, region in enumerate(hosted):
                batches, report = region.step(order, arrivals.get(number, []))
                if region.is_closed and not report.events and (leeway := harness.leeway()):
                    report = _run_ahead(region, report, leeway.until, turn_ends)
                reports.append(report)
                for receiver, batch in batches.items():
                    in_flight[receiver] = in_flight[receiver] + batch if receiver in in_flight else batch
            order = await programs.advance(harness, order, reports) if programs else harness.advance(reports)
            if time.monotonic() > turn_ends:
                await asyncio.sleep(0)
                turn_ends = time.monotonic() + _TURN_SECONDS
        return [region.summary() for region in hosted]


def _run_ahead(region: Region, report: Report, until: int, turn_ends: float) -> Report:
    """Go on to the first tick that the harness must hear of, and return its report."""
    while (
        not report.events and report.due is not None and report.due < until and time.monotonic() < turn_ends
    ):
        _, report = region.step(Order(report.due), [])
    return report
