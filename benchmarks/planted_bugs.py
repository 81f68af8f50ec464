"""The power of a campaign: plant a bug in a copy of the source, and count the schedules to find it."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from cachefleet.fleet.campaign.schedule import Common, perform

ROOT = Path(__file__).parent.parent

# What goes wrong, the file, and then each sound text with its faulty one.
BUGS = [
    ("A restarted ledger forgets the running leases", "coordinator/ledger.py",
     "station.tick + self.progress.lease)", "station.tick)"),
    ("A cache serves for 20 ticks past its lease", "agents/stack/lease.py",
     "self._station.tick <= self._until)", "self._station.tick <= self._until + 20)"),
    ("A silent cache's charge is freed without waiting", "coordinator/grants.py",
     "while silent := ", "[*map(ledger.release, self._ending)]\n        while silent := "),
    ("A renewal leaves out the newest value", "agents/stack/lease.py",
     "self.write(renewal.version, renewal.value)", "pass"),
    ("A repair keeps a charge that has grown past the budget", "coordinator/repair.py",
     " <= ledger.allowance:", " <= 2 * ledger.allowance:"),
    ("An acknowledgement overtakes a hold", "agents/stack/links.py",
     "peer.received >= barrier", "True"),
    ("A restarted coordinator numbers its waves from 1", "agents/stack/home.py",
     "self.node.boot << _LIFE_SHIFT", "0"),
    ("Routes ignore hops, so links of weight 0 can loop", "agents/stack/routing.py",
     "(distance, message.hops + 1), ", "(distance, self.hops), "),
    ("A restarted server answers before it has read its journal", "agents/stack/reading.py",
     "self._copy.version and (", "True and ("),
    ("An alarm during the closing reads is lost", "coordinator/epochs.py",
     "while not self.disturbed:", "self.disturbed = False\n            while not self.disturbed:"),
    ("A repair keeps such a charge, and its second check is gone too", "coordinator/repair.py",
     " <= ledger.allowance:", " <= 2 * ledger.allowance:", " and rise(claim) <= ledger.remaining:", ":"),
]  # fmt: skip

SEARCH = """
import sys
from cachefleet.fleet.campaign.schedule import Common, perform
for seed in range(int(sys.argv[1])):
    if violation := perform(seed, Common("greedy-steiner", None, {}, 0, ())).violation:
        sys.exit(print(seed + 1, violation.split(": ")[1], sep=" | "))
print("over", sys.argv[1], "| -")
"""


def search(bug: tuple[str, ...], most: int) -> str:
    _, file, *edits = bug
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "cachefleet")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "tests", "docs", "__pycache__"))
        text = (copy / file).read_text(encoding="utf-8")
        for sound, faulty in zip(edits[::2], edits[1::2], strict=True):
            if text.count(sound) != 1:
                raise SystemExit(f"{file} no longer has {sound!r} exactly once")
            text = text.replace(sound, faulty)
        (copy / file).write_text(text, encoding="utf-8")
        command, env = [sys.executable, "-c", SEARCH, str(most)], os.environ | {"PYTHONPATH": folder}
        found = subprocess.check_output(command, cwd=folder, env=env, text=True)
    count = found.split()[0]
    if count.isdigit() and perform(int(count) - 1, Common("greedy-steiner", None, {}, 0, ())).violation:
        raise SystemExit(f"the schedule of seed {int(count) - 1} fails without the bug too")
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most", type=int, default=1500, help="the schedules after which a search gives up")
    parser.add_argument("--bug", type=int, action="append", help="by number, from 1; by default, all")
    options = parser.parse_args()
    print("| Bug | Schedules | Rule |\n| --- | --- | --- |")
    for number in options.bug or range(1, len(BUGS) + 1):
        print(f"| {BUGS[number - 1][0]} | {search(BUGS[number - 1], options.most).strip()} |", flush=True)
