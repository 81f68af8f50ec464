"""Freshness policies in words and tables."""

import math

from ..fleet.comparison import Comparison
from ..fleet.result import Result
from ..harness.freshness.figures import FreshnessFigures
from . import ranking, story
from .model import Table
from .verdict import Tile, Verdict, checks
from .wording import NONE, joules, number, percent


def figures(each: FreshnessFigures) -> list[tuple[str, str]]:
    """Each measure's name and value."""
    rows = [
        ("Mean square error", number(each.mse)),
        ("Largest error", number(each.max_error)),
        ("Energy", joules(each.energy)),
        ("Timeliness", percent(each.timeliness)),
        ("Mean age, seconds", number(each.mean_age)),
        ("Response, ticks", number(each.response_ticks)),
        ("Queries", f"{each.queries:,}"),
        ("Refreshes", f"{each.refreshes:,}"),
    ]
    for name, tier in each.tiers.items():
        asked = tier.hits + tier.misses
        rows.append((f"Hits, {name} cache", percent(tier.hits / asked if asked else None)))
    return [
        *rows,
        ("Values marked stale", f"{each.stale:,}"),
        ("Unmarked, past the tolerance", f"{each.unmarked_misses:,}"),
        ("Lifetime, seconds", NONE if each.lifetime is None else number(each.lifetime)),
    ]


def of(comparison: Comparison) -> list[tuple[str, FreshnessFigures]]:
    """Each policy's name and figures."""
    return [(row.result.method, row.result.freshness) for row in comparison.rows if row.result.freshness]


def table(comparison: Comparison) -> Table:
    """A column for each policy."""
    columns = [figures(each) for _, each in of(comparison)]
    rows = [[cells[0][0], *(value for _, value in cells)] for cells in zip(*columns, strict=True)]
    rows.append(["Checks", *("VIOLATED" if row.result.violations else "passed" for row in comparison.rows)])
    return Table("Policies", ["", *(name for name, _ in of(comparison))], rows)


def verdict(result: Result, each: FreshnessFigures, tolerance: float) -> Verdict:
    within = each.values - each.stale - each.unmarked_misses
    tiles = [
        Tile("Mean square error", number(each.mse), f"the largest error was {number(each.max_error)}"),
        Tile("Energy", joules(each.energy), f"for {each.refreshes:,} refreshes"),
        Tile(
            "Timeliness", percent(each.timeliness), f"readings were {number(each.mean_age)} s old on average"
        ),
        Tile("Marked stale", f"{each.stale:,}", f"of {each.values:,} values"),
        checks(result.violations, f"{each.queries:,} queries answered"),
    ]
    headline = (
        f"Under {result.method}, {within:,} of {each.values:,} values were unmarked "
        f"and within {tolerance:g} of the truth."
    )
    if result.faults:
        headline = f"{story.faults_in_brief(result.faults)} {headline}"
    violated = "Checks were violated. " * bool(result.violations)
    happened = story.faults(result.faults)
    return Verdict(violated + headline, tiles, result.violations, result.notes, happened=happened)


def compared(comparison: Comparison) -> Verdict:
    policies, violations = of(comparison), ranking.violations(comparison)
    thrifty, least = min(policies, key=lambda pair: pair[1].energy)
    exact, closest = min(policies, key=lambda pair: math.inf if pair[1].mse is None else pair[1].mse)
    tiles = [
        Tile(
            "Least energy", joules(least.energy), f"{thrifty}, at a mean square error of {number(least.mse)}"
        ),
        Tile("Least mean square error", number(closest.mse), f"{exact}, for {joules(closest.energy)}"),
        checks(violations, "by every policy"),
    ]
    headline = f"Of these policies, “{thrifty}” spends least energy, and “{exact}” errs least."
    violated = "Checks were violated. " * bool(violations)
    happened = story.faults_of_each(comparison.rows)
    return Verdict(violated + headline, tiles, violations, ranking.notes(comparison), happened=happened)
