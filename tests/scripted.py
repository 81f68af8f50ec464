"""Running a few lines of Python as the program of every node."""

import json
import sys
import textwrap
from contextlib import suppress
from pathlib import Path

import psutil

from cachefleet import fleet

EXAMPLES = Path(__file__).parent.parent / "examples" / "programs"
PYTHON = [sys.executable, "-S", "-E", "-B"]

_FRAME = """\
import json, os, sys, time
for text in sys.stdin:
    line, reply = json.loads(text), {{}}
    tick, starting = line["tick"], line["type"] == "start"
    if starting:
        me = line["node"]
    with open({journal!r}, "a") as file:
        file.write(json.dumps([me, os.getpid(), line]) + "\\n")
{body}
    print(json.dumps(reply), flush=True)
"""


def scenario(nodes=3, **tables):
    """A line of nodes, with the server at one end and the reader at the other."""
    return {
        "topology": {"generator": "grid", "rows": 1, "columns": nodes},
        "demand": {"readers": [str(nodes - 1)]},
        "problem": {"kind": "allocation", "server": "0"},
        "traffic": {"ticks": 40, "rate": 0, "timeout": 10},
    } | tables


class Script:
    """`body` sees `line`, `tick`, `starting` and `me`, and sets `reply`."""

    def __init__(self, folder, body=""):
        self.path, self._journal = folder / "scripted node.py", folder / "journal"
        body = textwrap.indent(textwrap.dedent(body), "    ")
        self.path.write_text(_FRAME.format(journal=str(self._journal), body=body))
        self.command = [*PYTHON, str(self.path)]

    def run(self, keys=None, **options):
        options = {"transport": "sim", "reference": False} | options
        return fleet.run(keys or scenario(), program=self.command, **options)

    def journal(self):
        """The node, the process and the line, for every line that was read."""
        return [json.loads(text) for text in self._journal.read_text().splitlines()]

    def lines(self, node):
        return [line for name, _, line in self.journal() if name == node]

    def processes(self):
        """The living ones that name this script, whoever their parent now is."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if str(self.path) in process.cmdline():
                    found.append(process)
        return found
