"""Giving a run its programs: live ones, or the replies that they gave in a saved run."""

from collections.abc import AsyncGenerator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path

from ..runtime.hosting import Hosting
from ..runtime.programs.host import ProgramHost
from ..runtime.programs.lines import Translator
from ..runtime.programs.live import LiveNodes
from ..runtime.programs.recording import ReplyWriter, SavedReplies
from ..scenario.instance import Instance
from . import saved


@asynccontextmanager
async def programs_of(
    instance: Instance, hosting: Hosting, out: Path | None = None, *, quiet: bool = False
) -> AsyncGenerator[ProgramHost | None]:
    """The host of the run's programs, if it has any. With `out`, their replies are saved in that folder."""
    if not hosting.has_programs:
        yield None
        return
    problem, scenario = instance.problem, instance.scenario
    nodes, sizes = problem.topology.nodes, problem.demand.size.astype(float).tolist()
    translator = Translator(nodes, problem.demand.items, sizes, scenario.seed, scenario.method)
    async with AsyncExitStack() as stack:
        if hosting.replies is not None:
            replies = stack.enter_context(closing(SavedReplies(hosting.replies, nodes)))
            yield ProgramHost(translator, replies, quiet=True)
        else:
            live = await stack.enter_async_context(LiveNodes(hosting, nodes))
            record = out and stack.enter_context(closing(ReplyWriter(out / saved.REPLIES)))
            yield ProgramHost(translator, live, record, quiet=quiet)
