"""The radio's figures, as the page and the terminal show them."""

import pytest
from scenarios import lattice

from cachefleet import fleet
from cachefleet.cli.tables import show_comparison, show_result
from cachefleet.report import contents, page

KEYS = lattice(3, radio={"battery": 2800})


def test_a_runs_page_maps_each_nodes_energy_and_says_who_dies_first(tmp_path, capsys):
    result = fleet.run(KEYS, transport="sim", out=tmp_path / "run")
    report = contents.read(tmp_path / "run")
    spent = [1000 * each.joules for each in result.radio.nodes.values()]
    assert report.views[0].heat.column.values == pytest.approx(spent, rel=1e-5)
    assert f"node {result.radio.dies_first} dies first" in page.render(report)
    show_result(result)
    assert f"{result.radio.lifetime_days:.4g} days" in capsys.readouterr().out


def test_a_comparison_sets_the_protocols_radios_side_by_side(tmp_path, capsys):
    comparison = fleet.compare(
        KEYS, methods=["run:greedy", "run:frontier", "solve:greedy"], out=tmp_path / "all"
    )
    (table,) = (table for table in contents.read(tmp_path / "all").ranking if table.title == "On the radio")
    frames = [[row.method, f"{row.result.radio.frames:,}"] for row in comparison.rows[:2]]
    assert [row[:2] for row in table.rows] == frames
    show_comparison(comparison)
    assert "Largest packet" in capsys.readouterr().out
