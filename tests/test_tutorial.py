"""The tutorial's steps, done in order, print what it says that they do."""

import re
import shlex
import sys
from pathlib import Path

import pytest
from fleets import own_protocols  # noqa: F401

from cachefleet.cli import main

PAGE = Path(__file__).parent.parent / "docs" / "tutorial.md"


@pytest.mark.usefixtures("own_protocols")
def test_the_tutorial_works_as_written(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    printed, shown = "", 0
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(), re.DOTALL):
        if language == "sh":
            for line in block.splitlines():
                assert main(shlex.split(line, comments=True)[1:]) == line.endswith("# fails"), line
            printed = " ".join("".join(capfd.readouterr()).split())
        elif language == "text":
            shown += 1
            assert [line for line in block.splitlines() if " ".join(line.split()) not in printed] == []
        elif named := re.match(r"# (?:Add to the end of|Save as) (\S+)", block):
            with Path(named[1]).open("a") as file:
                file.write(block)
        else:
            assert block in Path("keeper.py").read_text()
    assert shown == 5
    assert "Changed" in Path("stale.svg").read_text()
    assert main(shlex.split("campaign scenario.toml --plugin keeper.py --protocol keeper --runs 4")) == 1
