from cachefleet.fleet.sweep.records import Estimate, Group, Sweep
from cachefleet.report import means


def sweep_with(**counts):
    measures = {name: Estimate(mean=70, low=60, high=80, n=n) for name, n in counts.items()}
    group = Group(case={}, method="run:ttl", runs=5, left_out=0, measures=measures)
    plot = ["energy", "lifetime"]
    return Sweep(title="", axes=[], reference="run:ttl", plot=plot, planned=5, runs=[], summary=[group])


def test_a_mean_over_only_some_runs_says_over_how_many():
    sweep = sweep_with(energy=5, lifetime=2)
    assert means.table(sweep, 10).rows == [["run:ttl", "5", "70 ± 10", "70 ± 10 (n = 2)"]]
    assert "Where n is given" in means.remark(sweep, 10)


def test_a_measure_that_all_runs_have_or_none_has_needs_no_count():
    sweep = sweep_with(energy=5)
    assert means.table(sweep, 10).rows == [["run:ttl", "5", "70 ± 10", "-"]]
    assert "Where n is given" not in means.remark(sweep, 10)
