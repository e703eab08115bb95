"""The YAML of docs/recipes.md, on invented events in each tool's own shape."""

import gzip
import json
import re
from datetime import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.sources.support import lake_rows, take_in
from tests.support import REPOSITORY

PAGE = (REPOSITORY / "docs" / "recipes.md").read_text()
RECIPES = dict(re.findall(r"(?s)\n## (\w+).*?```yaml\n(.*?)```", PAGE))
SEARCHED, BOUGHT, REFUNDED = (f"2026-03-04T23:{minute}:00.000Z" for minute in (10, 20, 30))
SEARCHES = [("s1", "u1", "Maps", "T2", 2), ("s2", "u2", "maps", "T3", 3)]


def micros(time):
    return int(datetime.fromisoformat(time).timestamp()) * 10**6


def write(home, name, events):
    path = home.root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    text = "".join(json.dumps(event) + "\n" for event in events).encode()
    path.write_bytes(gzip.compress(text) if name.endswith(".gz") else text)


def ubi(home):
    def hit(index, number, **document):
        return {"_index": index, "_id": f"d{number}", "_score": 1.0, "_source": document}

    def event(number, action, query_id, **attributes):
        attributes |= {"object": {"object_id": "app1"}, "position": {"ordinal": 1}}
        fields = {"action_name": action, "query_id": query_id, "client_id": "u1"}
        return hit("ubi_events", number, timestamp=BOUGHT, event_attributes=attributes, **fields)

    queries = [
        hit(
            "ubi_queries",
            search,
            timestamp=micros(SEARCHED) // 1000,
            query_id=search,
            client_id=user,
            user_query=query,
            query=json.dumps({"query": {"match": {"name": query}}}),
            query_attributes={"cohort": cohort, "ad_load": str(load)},
            query_response_hit_ids=["app1", "app2"],
        )
        for search, user, query, cohort, load in SEARCHES
    ]
    write(home, "ubi/ubi_queries.json", queries)
    events = [event(1, "click", "s1", charge=2.5), event(2, "purchase", "s1")]
    write(home, "ubi/ubi_events.json", [*events, event(3, "hover", "s2"), event(4, "click", None)])
    return [("s1", BOUGHT, 0, 2.5), ("s1", BOUGHT, 1, 0)]


def ga4_events(integer):
    def event(name, time, user, ecommerce, **params):
        typed = [
            {"key": key, "value": {"string_value": v} if v == str(v) else {"int_value": integer(v)}}
            for key, v in (params | {"ga_session_id": 17}).items()
        ]
        fields = {"event_date": "20260304", "event_name": name, "user_pseudo_id": user}
        fields |= {"event_timestamp": integer(micros(time)), "ecommerce": ecommerce}
        return fields | {"event_params": typed, "device": {"category": "mobile"}}

    return [
        *(
            event("search", SEARCHED, user, {}, search_id=id, search_term=q, cohort=c, ad_load=n)
            for id, user, q, c, n in SEARCHES
        ),
        event("page_view", SEARCHED, "u1", {}, page_title="Home"),
        event("purchase", BOUGHT, "u1", {"purchase_revenue": 2.5}, search_id="s1"),
        event("purchase", BOUGHT, "u3", {"purchase_revenue": 9.0}),
        event("refund", REFUNDED, "u1", {"refund_value": 2.5}, search_id="s1"),
    ]


def ga4_json(home):
    """BigQuery writes integers as text in JSON, and leaves nulls out."""
    events = ga4_events(str)
    write(home, "ga4/events_20260304-000.json", events[:3])
    write(home, "ga4/events_20260304-001.json", events[3:])
    return [("s1", BOUGHT, 1, 2.5), ("s1", REFUNDED, -1, -2.5)]


def ga4_parquet(home):
    (home.root / "ga4").mkdir()
    pq.write_table(pa.Table.from_pylist(ga4_events(int)), home.root / "ga4/events_20260304.parquet")
    return [("s1", BOUGHT, 1, 2.5), ("s1", REFUNDED, -1, -2.5)]


def segment(home):
    def track(event, time, user, **properties):
        fields = {"type": "track", "event": event, "messageId": f"{event} {user}", "userId": None}
        fields |= {"anonymousId": user, "timestamp": time, "receivedAt": REFUNDED}
        return fields | {"properties": properties, "context": {"library": {"name": "analytics.js"}}}

    searches = [
        track("Products Searched", SEARCHED, user, search_id=id, query=q, cohort=c, ad_load=n)
        for id, user, q, c, n in SEARCHES
    ]
    orders = [
        track("Order Completed", BOUGHT, "u1", search_id="s1", total=2.5, products=[{"sku": "a"}]),
        track("Order Refunded", REFUNDED, "u1", search_id="s1", total=2.5),
        track("Order Completed", BOUGHT, "u2", search_id="s2", total=4),
    ]
    identify = {
        "type": "identify",
        "userId": "u9",
        "timestamp": BOUGHT,
        "covariates": {"plan": "pro"},
    }
    for number, calls in enumerate([searches, orders, [identify]]):
        write(home, f"segment-logs/source/1772582400000/{number}.gz", calls)
    return [("s1", BOUGHT, 1, 2.5), ("s1", REFUNDED, -1, -2.5), ("s2", BOUGHT, 1, 4)]


def stored(home, holds, *columns):
    return sorted(tuple(row[name] for name in columns) for row in lake_rows(home, holds))


@pytest.mark.parametrize(
    ("recipe", "export"),
    [("OpenSearch", ubi), ("Google", ga4_json), ("Google", ga4_parquet), ("Segment", segment)],
)
def test_a_recipe_reads_its_tools_searches_and_outcomes(home, recipe, export):
    (home.root / "elaal.yaml").write_text(RECIPES[recipe])
    outcomes = export(home)
    files = take_in(home).record.files

    assert {(file.status, file.quarantined) for file in files} == {("admitted", 0)}
    columns = ("search_id", "user_id", "query", "cohort", "ad_load", "shown_at_micros")
    assert stored(home, "searches", *columns) == [
        ("s1", "u1", "maps", "t2", 2, micros(SEARCHED)),
        ("s2", "u2", "maps", "t3", 3, micros(SEARCHED)),
    ]
    columns = ("search_id", "happened_at_micros", "conversion", "revenue_micros")
    assert stored(home, "outcomes", *columns) == [
        (search, micros(time), conversion, revenue * 10**6)
        for search, time, conversion, revenue in outcomes
    ]


def test_segments_orders_and_refunds_decide_the_table(home):
    (home.root / "elaal.yaml").write_text(RECIPES["Segment"] + "policy: {min_searches: 1}\n")
    segment(home)
    home.run()
    arms = home.command("explain", "maps", "--json").json["arms"]
    means = {arm["ad_load"]: (arm["mean_conversion"], arm["mean_revenue"]) for arm in arms}
    assert (means[2], means[3]) == ((0, 0), pytest.approx((1, 4), abs=1e-4))
    assert home.live["ad_loads"] == {"maps": 3}
