"""The settings in examples/recipes, on invented events in each tool's own shape."""

import gzip
import json
import re
from datetime import datetime, timedelta
from itertools import count

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml

from tests.sources.support import lake_rows, take_in
from tests.support import REPOSITORY, T, as_csv, query

UBI, GA4, SEGMENT, MARKETPLACE = (
    (REPOSITORY / f"examples/recipes/{name}.yaml").read_text()
    for name in ("opensearch-ubi", "ga4", "segment", "marketplace")
)
SEARCHED, BOUGHT, LATER = (f"2026-03-04T23:{minute}:00.000Z" for minute in (10, 20, 30))
NEXT_DAY = "2026-03-05T09:00:00.000Z"
SEARCHES = [("s1", "u1", "Maps", "T2", 2), ("s2", "u2", "maps", "T3", 3)]
STORED = [(id, user, "maps", cohort.lower(), load) for id, user, _, cohort, load in SEARCHES]

_ids = count()


def micros(time):
    return int(datetime.fromisoformat(time).timestamp()) * 10**6


def write(home, name, events):
    path = home.root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    text = as_csv(events) if name.endswith(".csv") else "\n".join(map(json.dumps, events))
    path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())


def paste(home, recipe):
    (home.root / "elaal.yaml").write_text(recipe)


def read_without_a_warning(home):
    record = take_in(home).record
    assert {(file.status, file.quarantined) for file in record.files} == {("admitted", 0)}
    assert record.warnings == []


def stored(home, holds, *columns):
    return sorted(tuple(row[name] for name in columns) for row in lake_rows(home, holds))


def stored_searches(home):
    assert set(stored(home, "searches", "shown_at_micros")) == {(micros(SEARCHED),)}
    return stored(home, "searches", "search_id", "user_id", "query", "cohort", "ad_load")


def credited(home, *amounts):
    """The amounts of each search that has any, once the models have joined the outcomes."""
    totals = ", ".join(f"{amount}::double" for amount in amounts)
    rows = query(home, f"select search_id, {totals} from fct_searches")
    return {search: tuple(own) for search, *own in rows if any(own)}


def hit(**document):
    return {"_index": "ubi", "_id": f"d{next(_ids)}", "_score": 1.0, "_source": document}


def ubi_query(search, user, text, cohort, load):
    return hit(
        timestamp=micros(SEARCHED) // 1000,
        query_id=search,
        client_id=user,
        query=json.dumps({"query": {"match": {"name": text}}}),
        query_attributes={"cohort": cohort, "ad_load": str(load)},
        query_response_hit_ids=["app1", "app2"],
        **({"user_query": text} if text else {}),
    )


def ubi_event(action, query_id, **attributes):
    fields = {"action_name": action, "query_id": query_id, "client_id": "u1", "timestamp": BOUGHT}
    return hit(**fields, event_attributes=attributes)


@pytest.mark.parametrize("is_bare", [False, True])
def test_ubi_takes_a_charge_on_any_action(home, is_bare):
    app = {"object": {"object_id": "app1"}, "position": {"ordinal": 1}}
    files = {
        "queries-1": [ubi_query(*search) for search in SEARCHES],
        "queries-2": [ubi_query("s3", "u3", None, "C", 1)],
        "events-1": [
            ubi_event("click", "s1", charge=2.5, **app),
            ubi_event("impression", "s2", charge="0.25"),
            ubi_event("hover", "s2", **app),
            ubi_event("click", None, charge=9),
            ubi_event("purchase", ""),
        ],
        "events-2": [ubi_event("purchase", "s1")],
        "events-3": [hit(action_name="login", client_id="u1", timestamp=BOUGHT)],
    }
    for name, hits in files.items():
        write(home, f"ubi/ubi_{name}.json", [own["_source"] for own in hits] if is_bare else hits)
    paste(home, re.sub(".*event_id.*\n", "", UBI).replace("_source", "rows") if is_bare else UBI)

    read_without_a_warning(home)

    assert stored_searches(home) == [*STORED, ("s3", "u3", "", "c", 1)]
    columns = ("search_id", "happened_at_micros", "conversion", "revenue_micros", "app_id")
    assert stored(home, "outcomes", *columns) == [
        ("s1", micros(BOUGHT), 0, 2_500_000, "app1"),
        ("s1", micros(BOUGHT), 1, 0, ""),
        ("s2", micros(BOUGHT), 0, 250_000, ""),
    ]


def ga4(name, time, user, ecommerce, *params):
    kinds = {str: "string_value", int: "int_value", float: "double_value"}
    typed = [
        {"key": key, "value": value if isinstance(value, dict) else {kinds[type(value)]: value}}
        for key, value in (("ga_session_id", 17), *params)
    ]
    fields = {"event_name": name, "event_timestamp": micros(time), "user_pseudo_id": user}
    return fields | {"event_params": typed, "ecommerce": ecommerce, "items": []}


def ga4_search(search, user, text, cohort, load, *more, time=SEARCHED):
    params = {"search_id": search, "search_term": text, "cohort": cohort, "ad_load": load}
    return ga4("search", time, user, {}, *params.items(), *more)


def ga4_sale(name, search, order, dollars, time=BOUGHT, user="u1"):
    field = "purchase_revenue" if name == "purchase" else "refund_value"
    ecommerce = {"transaction_id": order, f"{field}_in_usd": dollars, field: dollars * 150}
    naming = [("search_id", search)] if search else []
    ecommerce |= {"tax_value_in_usd": 1.0, "shipping_value_in_usd": 2.0}
    event = ga4(name, time, user, ecommerce, ("currency", "JPY"), *naming)
    return event | {"event_value_in_usd": dollars}


def write_ga4_json(home, name, events):
    """BigQuery writes integers as text in JSON, and leaves nulls out."""

    def exported(value):
        if isinstance(value, dict):
            return {key: exported(own) for key, own in value.items() if own is not None}
        if isinstance(value, list):
            return list(map(exported, value))
        return str(value) if isinstance(value, int) else value

    write(home, f"ga4/events_{name}.json", exported(events))


def write_ga4_parquet(home, name, events):
    text, integer, number = pa.string(), pa.int64(), pa.float64()
    value = {"string_value": text, "int_value": integer}
    value |= {"float_value": number, "double_value": number}
    amounts = [own + end for own in ("purchase_revenue", "refund_value") for end in ("", "_in_usd")]
    columns = {"event_name": text, "event_timestamp": integer, "user_pseudo_id": text}
    columns["event_params"] = pa.list_(pa.struct({"key": text, "value": pa.struct(value)}))
    columns["ecommerce"] = pa.struct({"transaction_id": text} | dict.fromkeys(amounts, number))
    (home.root / "ga4").mkdir(exist_ok=True)
    table = pa.Table.from_pylist(events, pa.schema(columns))
    pq.write_table(table, home.root / "ga4" / f"events_{name}.parquet")


@pytest.mark.parametrize("export", [write_ga4_json, write_ga4_parquet])
def test_ga4_reads_parameters_of_every_type_and_leaves_out_events_without_consent(home, export):
    searches = [
        ga4_search("s1", "u1", "Maps", "T2", 2.0, ("search_term", "again")),
        ga4_search("s2", "u2", "maps", "T3", {"float_value": 3.0}),
        ga4_search(3.0, "u3", 2048, "C", 1),
        ga4_search("s4", "u4", "web 2.0", "C", "1"),
        ga4_search("s5", None, "maps", "C", 1),
    ]
    export(home, "20260304-0", searches)
    export(home, "20260304-1", [ga4("page_view", SEARCHED, None, {}, ("page_title", "Home"))])
    purchases = [
        ga4_sale("purchase", 3, None, 2.5),
        ga4_sale("purchase", "s5", None, 9.0, user=None),
        ga4_sale("purchase", None, None, 9.0),
    ]
    export(home, "20260304-2", purchases)
    export(home, "20260304-3", [ga4_sale("refund", 3.0, "a", 1.0, LATER)])
    export(home, "intraday_20260305", [ga4_search("s6", "u6", "maps", "C", 1)])
    paste(home, GA4)

    read_without_a_warning(home)

    others = [("3", "u3", "2048", "c", 1), ("s4", "u4", "web 2.0", "c", 1)]
    assert stored_searches(home) == sorted(STORED + others)
    columns = ("search_id", "happened_at_micros", "conversion", "micros_order_value")
    assert stored(home, "outcomes", *columns) == [
        ("3", micros(BOUGHT), 1, 2_500_000),
        ("3", micros(LATER), 0, -1_000_000),
    ]


def test_ga4_publishes_the_next_afternoon_with_each_order_once_and_no_ad_revenue(home):
    hours = [(T - timedelta(hours=ago)).isoformat() for ago in range(1, 72)]
    day = [
        *(ga4_search(f"at {hour}", f"by {hour}", "news", "LAAL", 4, time=hour) for hour in hours),
        *(ga4_search(f"s{n}", f"u{n}", "maps", "C", 1) for n in range(1, 7)),
        ga4_sale("purchase", f"at {hours[-1]}", "first", 1.0, hours[-1]),
        # The page is reloaded at once, after other searches, and the next day.
        ga4_sale("purchase", "s1", "a", 10.0),
        ga4_sale("purchase", "s1", "a", 10.0, LATER),
        ga4_sale("purchase", "s5", "a", 10.0, "2026-03-04T23:40Z"),
        ga4_sale("purchase", "s6", "a", 10.0, "2026-03-04T23:50Z"),
        *(ga4_sale("purchase", "s2", order, 10.0) for order in "bc"),
        ga4_sale("purchase", "s3", "(not set)", 10.0),
        ga4_sale("purchase", "s4", "(not set)", 10.0),
        ga4_sale("purchase", "s4", None, 5.0, LATER),
        ga4_sale("purchase", "s5", "d", 10.0),
        ga4_sale("refund", "s5", "d", 1.0, LATER),
    ]
    write_ga4_json(home, "20260304", day)
    write_ga4_parquet(home, "20260304-again", day)
    reload = ga4_sale("purchase", "s6", "a", 10.0, NEXT_DAY)
    write_ga4_json(home, "20260305", [reload, ga4_sale("refund", "s5", "d", 2.0, NEXT_DAY)])
    paste(home, GA4)

    # The searches of 5 March are due within the hour.
    run = home.run(as_of=T + timedelta(hours=39)).json

    assert credited(home, "conversions", "metric_order_value", "revenue") == {
        f"at {hours[-1]}": (1, 1, 0),
        "s1": (1, 10, 0),
        "s2": (2, 20, 0),
        "s3": (1, 10, 0),
        "s4": (2, 15, 0),
        "s5": (1, 7, 0),
    }
    assert home.live["max_table_age_hours"] > 48
    # So few users fill neither every arm nor the cohorts' shares.
    assert set(run["warning_codes"]) <= {"unused_arm", "sample_ratio_mismatch"}


def test_ga4_warns_of_different_orders_under_one_id(home):
    times = enumerate([SEARCHED, BOUGHT, LATER])
    write_ga4_json(
        home, "20260304", [ga4_sale("purchase", f"s{n}", "0", n + 0.5, t) for n, t in times]
    )
    paste(home, GA4)
    assert "events_merged" in take_in(home).record.warning_codes


def track(event, time, ids, **properties):
    fields = {"type": "track", "event": event, "messageId": f"m{next(_ids)}", "timestamp": time}
    return fields | ids | {"properties": properties, "context": {"library": {"name": "a.js"}}}


def segment_order(search, event="Order Completed", time=BOUGHT, **properties):
    return track(event, time, {"userId": "u1"}, search_id=search, **properties)


def write_segment(home, *more):
    """A browser names an anonymous visitor, and a server only the user."""
    searches = [
        [track("Products Searched", SEARCHED, ids, search_id=id, query=q, cohort=c, ad_load=n)]
        for (id, _, q, c, n), ids in zip(
            SEARCHES, [{"anonymousId": "u1"}, {"userId": "u2"}], strict=True
        )
    ]
    identify = {"type": "identify", "userId": "u9", "timestamp": BOUGHT, "traits": {"plan": "pro"}}
    page = {"type": "page", "anonymousId": "u1", "properties": {"search": "?from=mail"}}
    searches[0] = [page] * 3 + searches[0]
    for number, calls in enumerate([*searches, [identify], *more]):
        write(home, f"segment-logs/source/1772582400000/{number}.gz", calls)


def test_segment_takes_an_orders_value_under_any_of_its_names(home):
    write_segment(
        home,
        [
            *[{"type": "page", "properties": {"search": "?step=1"}}] * 3,
            segment_order("s1", order_id=1, total=2.5, revenue=2, products=[{"sku": "a"}]),
            segment_order("s1", order_id="b", total="1,200.50"),
            segment_order("s1", order_id="c", revenue=3),
        ],
        [segment_order("s2", value="4", currency="EUR")],
        [segment_order("s2", "Order Refunded", total=total) for total in (1, -2)],
        [track("Order Completed", BOUGHT, {"userId": "u1"}, total=9)],
    )
    paste(home, SEGMENT)

    read_without_a_warning(home)

    assert stored_searches(home) == STORED
    amounts = [("s1", 1, 2.5), ("s1", 1, 3), ("s1", 1, 1200.5), ("s2", 0, -2), ("s2", 0, -1)]
    assert stored(home, "outcomes", "search_id", "conversion", "micros_order_value") == [
        (search, conversion, value * 10**6)
        for search, conversion, value in [*amounts, ("s2", 1, 4)]
    ]


def test_segments_currencies_are_noticed_far_into_a_file_and_the_remedy_converts_them(home):
    orders = [segment_order("s1", total=1500, currency=code) for code in ("USD", "JPY")]
    write_segment(home, [*[track("Product Viewed", SEARCHED, {}, sku="a")] * 200, *orders])
    paste(home, SEGMENT)
    (warning,) = take_in(home).record.warnings
    lines = yaml.safe_load(warning.partition("elaal.yaml:\n")[2].replace("RATE_OF_JPY", "0.01"))
    settings = yaml.safe_load(SEGMENT)
    settings["sources"]["orders"] |= lines["sources"]["orders"]

    paste(home, yaml.safe_dump(settings))

    read_without_a_warning(home)
    assert stored(home, "outcomes", "micros_order_value") == [(15 * 10**6,), (1500 * 10**6,)]


def test_segments_orders_and_refunds_decide_the_table_with_an_ad_servers_charges(home):
    refund = segment_order("s1", "Order Refunded", LATER, order_id="a", total=1.25)
    write_segment(
        home,
        [segment_order("s1", order_id="a", total=2.5), refund, refund],
        [
            refund | {"messageId": "another"},
            segment_order("s2", time=LATER, order_id="a", total=2.5),
        ],
        [segment_order("s2", order_id=none, total=1) for none in ("", "", None, None)],
    )
    write(home, "charges/1.csv", [charge(1, "s1", 0.25)])
    settings = yaml.safe_load(SEGMENT)
    settings["sources"]["charges"] = yaml.safe_load(MARKETPLACE)["sources"]["charges"]
    settings["policy"]["reward"]["revenue"] = 1
    settings["policy"] |= {"name": "laal", "min_searches": 1}
    home.configure(**settings)

    home.run()

    amounts = credited(home, "conversions", "metric_order_value", "revenue")
    assert amounts == {"s1": (1, 0, 0.25), "s2": (4, 4, 0)}
    assert home.live["ad_loads"] == {"maps": 3}


def charge(number, search, amount, pacing_rate=1):
    fields = {"charge_id": number, "search_id": search, "charged_at": BOUGHT}
    return fields | {"amount": amount, "pacing_rate": pacing_rate}


def change(op, number, customer=None, total=None, status="paid"):
    """Debezium's envelope. A delete has only the key, unless the table logs whole rows."""
    row = {"id": number, "customer_id": customer, "created_at": micros(BOUGHT), "total": total}
    row |= {"currency": "EUR", "status": status}
    at = micros(LATER) + next(_ids)
    fields = {"op": op, "source": {"table": "orders"}, "ts_ms": at // 1000, "ts_us": at}
    return fields | {"before": {"id": number} if op == "d" else None, "after": total and row}


def test_the_marketplace_counts_each_orders_last_state_and_each_charges_capped_part(home):
    context = {"category": "Shoes", "platform": "web", "country": "PL", "timestamp": SEARCHED}
    names = ("search_id", "user_id", "query", "cohort", "ad_load")
    write(home, "searches/1.csv", [dict(zip(names, s, strict=True)) | context for s in SEARCHES])
    write(home, "charges/1.csv", [charge(1, "s1", 0.5, 0.6), charge(2, "s1", 0.25)])
    write(home, "charges/2.csv", [charge(3, "s2", 1)])
    placed = [change("r", 1, "u1", "40.00"), *(change("c", n, "u2", "10.00") for n in (2, 3, 4))]
    write(home, "orders/1.json", [*placed, change("c", 5, None, "99.00")])
    write(home, "orders/2.json", [change("u", 1, "u1", "35.00"), change("u", 1, "u1", "30.00")])
    write(home, "orders/3.json", [change("u", 2, "u2", "10.00", "cancelled")])
    write(home, "orders/4.json", [change("d", 3), None])
    paste(home, MARKETPLACE)

    run = home.run().json

    amounts = ("conversions", "metric_order_value", "revenue", "metric_uncapped_revenue")
    assert credited(home, *amounts) == {"s1": (1, 30, 0.75, 0.25), "s2": (1, 10, 1, 1)}
    assert home.live["dimensions"] == ["category", "platform", "country"]
    of_two_searches = {"unused_arm", "missing_hours", "sample_ratio_mismatch"}
    assert [c for c in run["warning_codes"] if c not in of_two_searches] == ["optional_column"] * 4
