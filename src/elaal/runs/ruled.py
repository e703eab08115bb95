"""Tells the searches whose load a rule set from those that were served amiss."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import pandas as pd

from elaal import hours
from elaal.files import write_json
from elaal.home import Home
from elaal.warehouse import Warehouse
from elaal_client.rules import Rule, RuleBook

_Limit = tuple[str, Literal["exact", "word"], int]


def remember(home: Home, rules: Iterable[Rule]) -> None:
    """A rule's searches stay in the logs long after the rule has left `rules.csv`."""
    known = _remembered(home)
    limits = {
        (rule.query, rule.match, load)
        for rule in rules
        for load in (rule.min_ad_load, rule.max_ad_load)
        if load is not None
    }
    if not limits <= known:
        write_json(_file(home), sorted(known | limits))


def ruled_searches(warehouse: Warehouse, home: Home, span: range) -> "pd.Series[int]":
    """By cohort and load, the strays of these hours that had the limit of a rule on their query."""
    limits = _remembered(home)
    if not limits:
        return pd.Series(dtype=int)
    books = {
        load: RuleBook((Rule(q, match, 0) for q, match, at in limits if at == load), hours.now())
        for load in {load for _, _, load in limits}
    }
    strays = warehouse.database.query(
        "select query, cohort, arm, cast(sum(searches) as bigint) as searches "
        f"from fct_stray_searches where search_hour between {span.start} and {span.stop - 1} "
        f"and arm in ({', '.join(str(int(load)) for load in books)}) group by query, cohort, arm"
    ).to_pandas()
    pairs = zip(strays["query"], strays["arm"], strict=True)
    is_ruled = [books[arm].bounds(query) != (None, None) for query, arm in pairs]
    return strays.loc[is_ruled].groupby(["cohort", "arm"])["searches"].sum()


def _remembered(home: Home) -> set[_Limit]:
    try:
        return {(q, match, load) for q, match, load in json.loads(_file(home).read_bytes())}
    except (FileNotFoundError, ValueError, TypeError):
        return set()  # all that is at stake is a needless warning


def _file(home: Home) -> Path:
    return home.state / "rule_limits.json"
