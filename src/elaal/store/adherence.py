"""The record of how many adaptive searches got the ad load that was live, by hour."""

from collections.abc import Mapping

from elaal.home import Home
from elaal.quality.adherence import Tally, ignored_spans
from elaal.state.databases import CATALOG


def ignored_hours(home: Home) -> list[range]:
    """Returns the spans of hours in which the backend ignored the table, in order."""
    return [span.hours for span in ignored_spans(tallies(home))]


def tallies(home: Home) -> dict[int, Tally]:
    with CATALOG.open(home.state) as catalog:
        rows = catalog.execute("select hour, obeyed, missed from adherence")
        return {hour: Tally(*counts) for hour, *counts in rows}


def fingerprints(home: Home) -> dict[int, str]:
    """Returns, for each hour that has been counted, the fingerprint of its searches then."""
    with CATALOG.open(home.state) as catalog:
        return dict(catalog.execute("select hour, fingerprint from adherence"))


def record(home: Home, counted: Mapping[int, Tally], fingerprints: Mapping[int, str]) -> None:
    rows = [(hour, fingerprints[hour], *tally) for hour, tally in counted.items()]
    with CATALOG.open(home.state, create=True) as catalog, catalog:
        catalog.executemany("replace into adherence values (?, ?, ?, ?)", rows)
