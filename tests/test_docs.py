"""The manual's links lead somewhere, its Python runs, and it is current with all that is public."""

import importlib
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), anchor


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_python_examples_run(tmp_path):
    blocks = [
        block for page in PAGES for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    ]
    assert blocks
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, check=True)


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "api.md").read_text()
    packages = (
        "agents",
        "broker",
        "coordinator",
        "fleet",
        "problems",
        "protocol",
        "report",
        "solvers",
        "topologies",
    )
    names = [
        name for package in packages for name in importlib.import_module(f"cachefleet.{package}").__all__
    ]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []


@pytest.fixture(scope="module")
def generator():
    return runpy.run_path(str(ROOT / "docs" / "generate.py"))


def test_the_reference_is_what_the_code_gives(generator):
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"](), "run `make docs`"


def test_every_key_flag_field_and_message_is_described(generator):
    bare = [row for row in generator["page"]().splitlines() if generator["UNDESCRIBED"] in row]
    assert bare == [], "write a docstring below each of these, or give the flag a help text"
