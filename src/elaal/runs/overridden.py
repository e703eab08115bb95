"""Tells the searches whose load a rule overrode from those that are non-compliant."""

from collections import Counter
from collections.abc import Iterable
from typing import Literal

import pyarrow as pa

from elaal import hours
from elaal.home import Home
from elaal.state.databases import CATALOG
from elaal.state.documents import Document
from elaal.warehouse import Warehouse
from elaal_client.rules import Rule, RuleBook

_Limit = tuple[str, Literal["exact", "word"], int]
NONCOMPLIANT_MODELS = ("stg_settings", "stg_cohorts", "fct_noncompliant_searches")
_KEYS = ["search_hour", "cohort", "arm"]
_LIMITS = Document(CATALOG, "rule_limits", set[_Limit])


def remember(home: Home, rules: Iterable[Rule]) -> None:
    """Adds the limits of these rules to all that the home has ever had.

    A rule's searches stay in the logs long after the rule has left `rules.csv`. The counts of
    searches have no contexts, so a rule by dimension is remembered as if it bound them all.
    """
    known = _remembered(home)
    limits = {
        (rule.query, rule.match, load)
        for rule in rules
        for load in (rule.min_ad_load, rule.max_ad_load)
        if load is not None
    }
    if not limits <= known:
        _LIMITS.write(home.state, known | limits)


def with_overridden_searches(
    traffic: pa.Table, warehouse: Warehouse, home: Home, span: range
) -> pa.Table:
    """Adds the column `overridden_searches` to `fct_hourly_traffic`, for the hours in `span`.

    It counts the searches that are off their cohort's load, and at the limit of a rule instead.
    """
    overridden = _overridden_searches(warehouse, _remembered(home), span)
    keys = zip(*(traffic[name].to_pylist() for name in _KEYS), strict=True)
    return traffic.append_column(
        "overridden_searches", pa.array([overridden[k] for k in keys], pa.int64())
    )


def _overridden_searches(warehouse: Warehouse, limits: set[_Limit], span: range) -> Counter[object]:
    if not limits:
        return Counter()
    warehouse.build(*NONCOMPLIANT_MODELS)
    books = {
        load: RuleBook((Rule(q, match, 0) for q, match, at in limits if at == load), hours.now())
        for load in {load for _, _, load in limits}
    }
    noncompliant = warehouse.database.query(
        f"select query, {', '.join(_KEYS)}, searches "
        "from fct_noncompliant_searches "
        f"where search_hour between {span.start} and {span.stop - 1} "
        f"and arm in ({', '.join(str(int(load)) for load in books)})"
    ).to_pandas()
    pairs = zip(noncompliant["query"], noncompliant["arm"], strict=True)
    is_overridden = [books[arm].bounds(query) != (None, None) for query, arm in pairs]
    return Counter(noncompliant.loc[is_overridden].groupby(_KEYS)["searches"].sum().to_dict())


def _remembered(home: Home) -> set[_Limit]:
    return _LIMITS.read(home.state) or set()
