"""The page, in Debian's headless Chromium."""

import re

import pytest
from brokers import program
from playwright.sync_api import expect, sync_playwright
from scenarios import lattice, start, write

HOSTILE = ["</script><script>alert(1)</script>", "<img src=x onerror=alert(1)>", '$style & "q"']
FRESHNESS = {"kind": "freshness", "server": "0", "readings": "unstable", "tolerance": 1}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"))


@pytest.fixture
def show(browser, tmp_path):
    """Runs a command on a scenario, and opens its page. It must raise no error, and ask for nothing."""
    page, troubles = browser.new_page(), []
    url = (tmp_path / "saved" / "report.html").as_uri()
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)
    page.on("request", lambda request: request.url == url or troubles.append(request.url))

    def show(keys, *command):
        process = start(*command, write(tmp_path, keys), "--out", "saved", cwd=tmp_path)
        errors = process.communicate()[1]
        assert process.returncode == 0, errors
        page.goto(url)
        return page

    yield show
    page.close()
    assert troubles == []


def click(page, node):
    x, y = page.evaluate("name => viewer.maps[0].places[network.names.indexOf(name)]", node)
    page.locator("#maps canvas").first.click(position={"x": x, "y": y})


def picture(page):
    return page.locator("#maps canvas").first.screenshot()


def test_the_slider_plays_the_rounds_and_a_click_explains_a_node(show):
    page = show(lattice(), "run", "--transport", "sim", "--protocol", "frontier")
    expect(page.locator("#verdict")).to_contain_text("Passed")
    expect(page.locator("#maps h3")).to_contain_text(["Fleet: frontier", "Reference: greedy-steiner"])
    at_the_end = picture(page)

    page.locator("#slider").fill("0")
    expect(page.locator("#maps h3").first).to_contain_text("1 copy")
    assert picture(page) != at_the_end
    page.locator("#play").click()
    expect(page.locator("#maps h3").first).to_contain_text("7 copies", timeout=60_000)

    click(page, "24")
    expect(page.locator("#card h3")).to_have_text("Node 24")
    expect(page.locator("#card .decision")).to_contain_text("other copies saved more")


def test_the_slider_stops_at_a_fault(show):
    faults = {"events": [{"after": "settled", "kind": "crash", "nodes": ["12"]}]}
    page = show(lattice(faults=faults), "run", "--transport", "sim")
    page.locator("#stops .fault").click()
    expect(page.locator("#moment")).to_contain_text("Crash: 1 node down")
    click(page, "12")
    expect(page.locator("#card")).to_contain_text("went down")


def test_a_click_on_the_chart_of_reads_moves_the_slider_of_peers_to_that_time(show):
    keys = lattice(3, problem={"kind": "allocation", "server": "0"}, traffic={"ticks": 1000, "rate": 0.2})
    keys["faults"] = {"events": [{"tick": 500, "kind": "crash", "nodes": ["4"]}]}
    page = show(keys, "run", "--transport", "sim", "--protocol", "lce", "--no-reference")
    expect(page.locator("h1")).to_contain_text("1 node crashed at tick 500.")
    reads = page.locator("[data-name=reads] > svg")
    expect(reads).to_contain_text("crash")
    reads.click(position={"x": page.evaluate("viewer.serviceBoxes[0].x(250)"), "y": 100})
    expect(page.locator("#moment")).to_have_text(re.compile(r"Tick 2\d\d"))
    click(page, "8")
    expect(page.locator("#card")).to_contain_text("kept a copy")


def test_any_name_is_text_and_a_network_needs_no_positions(show, tmp_path):
    quoted = ['"' + name.replace('"', '""') + '"' for name in HOSTILE]
    (tmp_path / "links.csv").write_text("source,target\n" + "".join(f"0,{name}\n" for name in quoted))
    page = show(lattice(topology={"file": "links.csv"}), "run", "--transport", "sim")
    for name in HOSTILE:
        click(page, name)
        expect(page.locator("#card h3")).to_have_text(f"Node {name}")


def test_a_comparison_shows_each_method(show):
    page = show(lattice(), "compare", "--method", "run:frontier", "--method", "solve:tree-dp")
    expect(page.locator("#ranking tbody tr")).to_have_count(2)
    page.locator("#method").select_option("solve:tree-dp")
    expect(page.locator("#maps h3")).to_contain_text(["Solver: tree-dp"])


def test_freshness_shows_true_against_served_values_and_error_against_energy(show):
    page = show({"topology": lattice(3)["topology"], "problem": FRESHNESS}, "compare")
    expect(page.locator("#overview [data-name=error-against-energy] .key > span")).to_have_count(5)
    page.locator("#choice").select_option(index=2)
    expect(page.locator("#chosen-charts h3").first).to_contain_text(
        "True against served values (user 1: sensor 3"
    )


def test_a_sweep_shows_its_plots_and_means(show):
    sweep = {"seeds": 2, "methods": ["solve:none", "solve:tree-dp"], "vary": {"problem.budget": [2, 4]}}
    page = show(lattice(sweep=sweep), "sweep", "--jobs", "1")
    expect(page.locator("#varied tr").first).to_have_text("problem.budget2, 4")
    expect(page.locator("#means tbody tr")).to_have_count(4)
    assert page.locator("img").first.evaluate("image => image.naturalWidth") > 0
