"""What the summary and the page say of faults and of readers."""

import json

import numpy as np
import pytest
from scenarios import crash, lattice, write

from cachefleet import fleet, report
from cachefleet.cli import main
from cachefleet.harness.incidents import Incidents
from cachefleet.report import contents, story
from cachefleet.report.wording import share
from cachefleet.runtime.changes import Change

TRAFFIC = {"ticks": 600, "rate": 0.2, "start": "settled", "write_every": 100, "timeout": 30}


def line(budget=0, **tables):
    """Five readers in a row, with the server at one end."""
    return {
        "topology": {"generator": "grid", "rows": 1, "columns": 5},
        "problem": {"kind": "update-budget", "server": "0", "budget": budget},
    } | tables


def chart(view, name):
    return next(each for each in (*view.service, *view.charts) if each.name == name)


def summary(capfd, tmp_path, keys, *command):
    assert main([*command, str(write(tmp_path, keys)), "--transport", "sim"]) == 0
    return capfd.readouterr().out


def test_readers_that_die_do_not_make_the_cost_fall(tmp_path):
    result = fleet.run(line(faults=crash("3")), transport="sim", out=tmp_path)
    assert result.cost.total == 1 + 2
    assert dict(result.same_readers) == {"readers": 3, "before": 1 + 2, "after": 1 + 2}
    everyone, same = chart(contents.read(tmp_path).views[0], "cost").series
    assert (everyone.y[0], everyone.y[-1]) == (1 + 2 + 3 + 4, 3)
    assert set(same.y) == {3}


def test_a_detour_raises_the_cost_for_the_same_readers():
    keys = line(faults=crash("1")) | {"topology": {"generator": "grid", "rows": 2, "columns": 3}}
    same = fleet.run(keys, transport="sim").same_readers
    assert (same.readers, same.before, same.after) == (5, 2 + 1 + 2 + 3, 4 + 1 + 2 + 3)


def test_check_finds_a_fault_that_was_struck_from_the_result(tmp_path):
    fleet.run(line(faults=crash("3")), transport="sim", out=tmp_path)
    assert fleet.check(tmp_path).ok
    path = tmp_path / "result.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"faults": []}))
    assert "gives faults as []" in fleet.check(tmp_path).violations[0]


def test_a_result_without_the_faults_field_gets_them_from_its_trace(tmp_path):
    fleet.run(line(faults=crash("3")), transport="sim", out=tmp_path)
    before, path = contents.read(tmp_path).verdict, tmp_path / "result.json"
    document = json.loads(path.read_text())
    del document["faults"], document["same_readers"]
    path.write_text(json.dumps(document))
    assert contents.read(tmp_path).verdict == before
    assert before.headline.endswith("What readers noticed meanwhile was not measured.")
    assert fleet.check(tmp_path).ok


def test_the_page_leads_with_the_crash_and_its_chart_adds_up_to_the_service(tmp_path):
    result = fleet.run(line(faults=crash("3"), traffic=TRAFFIC), transport="sim", out=tmp_path)
    service, page = result.service, contents.read(tmp_path)
    failed, tick = service.reads - service.answered, result.faults[0].tick
    assert failed > 0
    assert page.verdict.headline.startswith(
        f"1 node crashed at tick {tick:,}. Of {service.reads} reads, {failed} ("
    )
    assert page.verdict.happened[0].endswith("1 node crashed (3).")
    assert "good" not in {tile.tone for tile in page.verdict.tiles}
    reads = chart(page.views[0], "reads")
    sums = {series.label: sum(series.y) for series in reads.series}
    assert (sums["Failed"], sum(sums.values())) == (failed, service.reads)
    assert sums["Fresh"] == round(service.fresh * service.answered)
    assert [(mark.label, mark.x) for mark in reads.marks] == [("crash", tick)]
    longest = chart(page.views[0], "latency").series[0]
    assert max(filter(None, longest.y)) == service.latency.max


def test_reads_that_wait_when_a_run_is_killed_are_not_shown_as_failed(tmp_path):
    fleet.run(line(traffic=TRAFFIC | {"rate": 2}), transport="sim", out=tmp_path)
    (tmp_path / "result.json").unlink()
    lines = (tmp_path / "trace.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "trace.jsonl").write_text("".join(lines[: len(lines) // 2]))
    failed, _, fresh = chart(contents.read(tmp_path).views[0], "reads").series
    assert sum(failed.y) == 0 < sum(fresh.y)


@pytest.mark.parametrize(
    ("protocol", "problem"),
    [
        ("frontier", {"kind": "update-budget", "server": "0", "budget": 6}),
        ("greedy", {"kind": "update-budget", "server": "0", "budget": 9, "update_model": "unicast"}),
        ("greedy", {"kind": "read-write", "max_caches": 3}),
    ],
)
def test_the_budget_chart_ends_at_the_tile_and_shows_any_overrun(tmp_path, protocol, problem):
    keys = lattice(4, problem=problem, faults=crash("1", "5"))
    result = fleet.run(keys, protocol=protocol, transport="sim", out=tmp_path)
    page = contents.read(tmp_path)
    series = {each.label.partition(":")[0]: each.y for each in chart(page.views[0], "budget").series}
    assert series["Used"][-1] == result.budget.used
    over = result.fleet.over_budget_ticks > 0
    assert any(used > result.budget.limit for used in filter(None, series["Used"])) == over
    assert ("Over budget" in series) == ("over budget" in page.verdict.headline) == over


def test_the_summary_opens_with_the_crash_and_the_service(capfd, tmp_path):
    lines = summary(capfd, tmp_path, line(faults=crash("3"), traffic=TRAFFIC), "run").splitlines()
    assert lines[0].endswith("1 node crashed (3).")
    labels = [each.split("  ")[0] for each in lines]
    assert (
        labels.index("Availability") < labels.index("Longest outage") < labels.index("Cost without caching")
    )


def test_peers_have_no_rounds_and_no_closing_reads_but_a_slider_over_time(capfd, tmp_path):
    keys = line(problem={"kind": "allocation", "server": "0"}, traffic=TRAFFIC)
    said = summary(
        capfd, tmp_path, keys, "run", "--protocol", "lce", "--no-reference", "--out", str(tmp_path / "o")
    )
    for text in (said, (tmp_path / "o" / "report.html").read_text().partition("<script")[0]):
        assert "Hit ratio" in text
        assert "0 of 0" not in text
        assert "Rounds" not in text
    frames = contents.read(tmp_path / "o").views[0].frames
    assert len(frames) > 50
    assert [frame.at for frame in frames] == sorted(frame.moment.tick for frame in frames)
    assert (frames[0].copies, frames[-1].copies) == (1, 5)
    assert "reads" in {path.stem for path in report.write_figures(tmp_path / "o", formats=["svg"])}


def test_a_comparison_gives_the_service_of_each_protocol(capfd, tmp_path):
    keys = line(2, faults=crash("3"), traffic=TRAFFIC)
    methods = ["--method", "run:frontier", "--method", "run:greedy-steiner", "--method", "solve:none"]
    said = summary(capfd, tmp_path, keys, "compare", *methods, "--out", str(tmp_path / "o"))
    availability = share(fleet.load(tmp_path / "o" / "run-frontier").result.service.availability)
    assert ["run:frontier", availability] in [each.split()[:2] for each in said.splitlines()]
    assert "Protocols are priced on the network at the end" in said
    served = contents.read(tmp_path / "o").ranking[0]
    assert {row[0]: row[1] for row in served.rows}["run:frontier"] == availability


def test_the_worst_stretch_is_the_spell_of_trouble():
    class Reads:
        tick = np.arange(1000)
        measured = np.ones(1000, dtype=bool)
        answered = (tick < 400) | (tick >= 410)
        staleness = np.where((tick % 100 == 0) | ((tick >= 410) & (tick < 430)), 5, 0)

    assert story.worst_stretch(Reads).endswith(
        "400 to 429: of 30 reads, 10 failed and 20 got a stale answer."
    )


def test_movement_is_one_fault_and_a_long_list_of_faults_is_cut_short():
    incidents = Incidents(["a", "b"])
    for tick in range(20):
        incidents.add(tick, Change("mobility", links=[(0, 1, None)], positions=[(0, [0.0, tick])]))
        incidents.add(tick, Change("restart", down=[1]))
    lines = story.faults(incidents.all)
    assert lines[0] == "At tick 0, nodes began to move (20 links broke in all)."
    assert lines[8:] == ["13 more faults followed, until tick 19; they switched off 1 node."]


def test_a_share_is_never_rounded_to_all_or_none():
    assert [share(each) for each in (1, 0.99999, 0.5, 1e-5, 0)] == [
        "100%",
        "over 99.9%",
        "50.0%",
        "under 0.1%",
        "0%",
    ]
