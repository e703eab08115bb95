"""Faults that leave every row well formed, each with the remedy that its warning shows."""

import json
import re
import uuid
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.sources.support import take_in
from tests.support import T, as_csv, search

NOON, LATER = "2026-03-04T12:00:00Z", "2026-03-04T12:30:00Z"
ORDERS = {"orders": {"url": "logs/orders*", "holds": "outcomes"}}


def as_json(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def as_parquet(rows):
    return pd.DataFrame(rows).to_parquet()


def order(number, revenue=10, **columns):
    return {"search_id": f"s{number}", "timestamp": NOON, "revenue": revenue} | columns


def codes(intake):
    assert intake.reading.status == "admitted", intake.reading.reason
    return [note.code for note in intake.reading.notes if note.code != "optional_column"]


def remedy(warning):
    """The keys of the source that the warning ends with."""
    (keys,) = yaml.safe_load(warning.rpartition("elaal.yaml:\n")[2])["sources"].values()
    return {key: value for key, value in keys.items() if key != "url"}


def repaired(read, content, code, **settings):
    """Reads the content, expects one warning, and reads it again with that warning's remedy."""
    warned = read(content, **settings)
    assert codes(warned) == [code]
    (warning,) = (note for note in warned.reading.notes if note.code == code)
    again = read(content, **settings | remedy(warning))
    assert codes(again) == []
    return again


def check(home):
    return {file["file"]: file for file in home.command("check", "--json").json["files"]}


FEEDS = {
    "airbyte": [
        {"_ab_cdc_lsn": lsn, "_ab_cdc_deleted_at": deleted}
        for lsn, deleted in [(9, None), (10, None), (11, None), (10**12, LATER)]
    ],
    "fivetran": [
        {"_fivetran_synced": time, "_fivetran_deleted": deleted}
        for time, deleted in [(NOON, False), (NOON, False), (LATER, False), (LATER, True)]
    ],
    "debezium": [
        {"__op": op, "__source_ts_ms": 1772625600000 + step} for step, op in enumerate("ccud")
    ],
    "maxwell": [
        {"type": kind, "ts": 1772625600 + step}
        for step, kind in enumerate(["insert", "insert", "update", "delete"])
    ],
    "sql server": [
        {"__$operation": code, "__$start_lsn": f"0x{step:020X}", "tran_end_time": time}
        for step, (code, time) in enumerate([(2, NOON), (2, NOON), (4, LATER), (1, LATER)])
    ],
    "delta": [
        {"_change_type": kind, "_commit_version": version}
        for version, kind in enumerate(["insert", "insert", "update_postimage", "delete"])
    ],
}


@pytest.mark.parametrize(
    ("marks", "write"),
    [*zip(FEEDS.values(), cycle([as_json, as_parquet, as_csv])), (FEEDS["airbyte"], as_csv)],
)
def test_a_change_feed_is_applied_with_the_remedy(home, marks, write):
    changes = [order(1, order_id=1), order(2, order_id=2), order(1, 4, order_id=1)]
    changes.append(changes[1])
    home.write("orders", write([row | mark for row, mark in zip(changes, marks, strict=True)]))
    home.configure(sources=ORDERS)
    file = check(home)["orders"]
    assert file["warning_codes"] == ["change_feed"]
    home.configure(sources={"orders": ORDERS["orders"] | remedy(file["warnings"][0])})
    file = check(home)["orders"]
    assert (file["totals"]["outcomes"], file["totals"]["revenue"]) == (1, 4)
    assert set(file["warning_codes"]) == {"optional_column"}


def test_the_row_before_an_update_is_left_out(read):
    images = [(10, "update_preimage"), (4, "update_postimage")]
    rows = [order(1, amount, id=1, _change_type=kind, _commit_version=1) for amount, kind in images]
    assert repaired(read, rows, "change_feed", holds="outcomes").totals == (1, 1, 4)


def test_in_a_stream_of_snowflakes_an_update_is_a_delete_and_an_insert(read):
    changes = [(10, "DELETE", True), (4, "INSERT", True), (7, "DELETE", False)]
    rows = [
        order(1, amount, id=1, at=NOON)
        | {"METADATA$ACTION": action, "METADATA$ISUPDATE": is_update}
        for amount, action, is_update in changes
    ]
    warning = read(rows, holds="outcomes").reading.notes[0]
    again = read(rows, holds="outcomes", **remedy(warning.replace("YOUR_COLUMN", '"at"')))
    assert (again.totals[2], again.column("is_deleted")) == (11, [False, True])


def test_soft_deletes_beside_the_deletes_that_are_read(read):
    select = "select id as event_id, search_id, timestamp, op = 'd' as is_deleted from rows"
    rows = [order(1, id=1, op="d", deleted_at=LATER), order(2, id=2, op="c", deleted_at=None)]
    assert codes(read(rows, holds="outcomes", select=select)) == []
    rows.append(order(3, id=3, op="c", deleted_at=LATER))
    again = repaired(read, rows, "change_feed", holds="outcomes", select=select)
    assert again.column("is_deleted") == [True, False, True]


def test_faults_within_a_column_of_json_are_seen(home):
    gone = {"_ab_cdc_deleted_at": LATER}
    records = [order(1, currency="USD"), order(2, 1500, currency="JPY"), order(3, **gone)]
    home.write("orders", [{"id": n, "data": json.dumps(own)} for n, own in enumerate(records)])
    fields = ", ".join(f"data->>'{name}' as {name}" for name in order(1))
    source = ORDERS["orders"] | {"select": f"select {fields} from rows"}
    for code in ("change_feed", "mixed_currencies"):
        home.configure(sources={"orders": source})
        file = check(home)["orders"]
        warning = file["warnings"][file["warning_codes"].index(code)]
        source |= remedy(warning.replace("RATE_OF_JPY", "0.01"))
    home.configure(sources={"orders": source})
    file = check(home)["orders"]
    assert (file["totals"]["revenue"], file["warning_codes"]) == (25, ["optional_column"])


def test_a_select_that_drops_the_mark_of_deletion_hides_nothing(read):
    rows = [order(1, deleted_at=""), order(2, deleted_at=LATER)]
    select = "select search_id as event_id, search_id, timestamp from rows"
    again = repaired(read, rows, "change_feed", holds="outcomes", select=select)
    assert again.column("is_deleted") == [False, True]


def test_deletes_that_reject_a_file_show_the_remedy_too(read):
    rows = [
        order(1, id=1, op="c", ts_ms=1772625600000),
        {"id": 1, "op": "d", "ts_ms": 1772625600001},
    ]
    refusal = read(as_json(rows), holds="outcomes").refusal
    assert read(as_json(rows), holds="outcomes", **remedy(refusal)).column("is_deleted") == [0, 1]


def test_debeziums_whole_envelope_is_applied_with_the_remedy(read):
    row = order(1, id=7)
    changes = [{"before": None, "after": row, "op": "c"}, {"before": row, "after": None, "op": "d"}]
    content = as_json(change | {"ts_ms": 1772625600000 + n} for n, change in enumerate(changes))
    mapped = {name: f"after.{name}" for name in order(1)}
    refusal = read(content, holds="outcomes", columns=mapped).refusal
    again = read(content, holds="outcomes", columns=mapped, **remedy(refusal))
    assert (again.column("event_id"), again.column("is_deleted")) == (["7", "7"], [False, True])
    assert codes(again) == []


def test_a_log_of_events_is_no_change_feed_for_a_name_or_a_value_that_feeds_have_too(read):
    rows = [order(n, ts_ms=1772625600000, type=kind) for n, kind in enumerate(["click", "delete"])]
    assert codes(read(rows, holds="outcomes")) == []


def test_searches_marked_as_deleted_can_be_left_out(read):
    rows = [search(_fivetran_deleted=mark) for mark in (False, True, False)]
    assert len(repaired(read, rows, "change_feed").rows) == 2


@pytest.mark.parametrize("write", [as_csv, as_json, as_parquet])
@pytest.mark.parametrize(
    "sibling", ["revenue__v_double", "revenue__fl", "revenueUSD", "ad_revenue", "cost"]
)
def test_values_in_a_sibling_column_are_read_with_the_remedy(read, sibling, write):
    rows = [search(revenue=10, **{sibling: None})]
    rows += [search(revenue=None, **{sibling: 24.5}) for _ in range(3)]
    assert repaired(read, write(rows), "sibling_column").totals[2] == 83.5


def test_that_remedy_also_reads_files_from_before_the_sibling_and_keeps_other_mappings(read):
    rows = [search(cost=10, cost__v_text=None), search(cost=None, cost__v_text="2.5")]
    rows = [{"term" if k == "query" else k: v for k, v in row.items()} for row in rows]
    keys = remedy(read(rows, columns={"revenue": "cost", "query": "term"}).notes)
    assert read(rows, **keys).totals[2] == 12.5
    del rows[0]["cost__v_text"]
    assert read(rows[:1], **keys).totals[2] == 10


def test_a_nested_key_that_is_renamed_within_a_file(read):
    rows = [search(properties={name: 2}) for name in ["charge"] * 3 + ["charge_amount"] * 3]
    mapped = {"revenue": "properties.charge"}
    assert repaired(read, as_json(rows), "sibling_column", columns=mapped).totals[2] == 12


def test_a_column_that_means_something_else_can_be_dismissed(read):
    rows = [search(revenue=1, revenue_2=None), search(revenue=None, revenue_2=5)]
    select = json.loads(re.search(r"`select: (.*?)`", read(rows).notes)[1])
    assert codes(read(rows, select=select)) == []
    comment = re.search(r"comment `(.*?)`", read(rows, select="from rows").notes)[1]
    assert codes(read(rows, select=f"from rows {comment}")) == []


def test_a_key_that_vanishes_while_a_similar_one_appears(home):
    home.write("searches.csv", [search(search_id="s1", timestamp=NOON)])
    home.write("orders-1", as_json([order(1, value=3, value_source="till")]))
    own = {"metrics": {"value": {}}}
    home.configure(**own, sources=ORDERS)
    take_in(home)
    home.write("orders-2", as_json([order(1, 1, value_source="till")]))  # its value was null
    assert check(home)["orders-2"]["warnings"] == []

    for name in ("orders-3", "orders-4"):
        home.write(name, as_json([order(1, 2, order_value=4)]))
    (warning,) = check(home)["orders-4"]["warnings"]
    assert take_in(home).warnings == (
        f"orders-3 {warning}\nThe warning about orders-3 also applies to orders-4."
    )
    home.configure(**own, sources={"orders": ORDERS["orders"] | remedy(warning)})
    file = check(home)["orders-4"]
    assert (file["warnings"], file["totals"]["value"]) == ([], 4)


def test_amounts_in_several_currencies_are_converted_with_the_remedy(home):
    home.write("orders", [order(1, currency="usd"), order(2, 1500, currency="JPY")])
    home.configure(sources=ORDERS)
    (warning,) = check(home)["orders"]["warnings"]
    keys = remedy(warning.replace("RATE_OF_JPY", "0.01"))
    home.configure(sources={"orders": ORDERS["orders"] | keys})
    file = check(home)["orders"]
    assert (file["warnings"], file["totals"]["revenue"]) == ([], 25)
    home.write("orders", [order(1, currency="CHF")])
    assert "a currency has no rate" in home.command("check", expect=3).err


@pytest.mark.parametrize(
    ("files", "settings", "warned"),
    [
        ({"orders-a.x": "EUR", "orders-z.x": "EUR"}, {}, []),
        ({"orders-a.x": "EUR", "orders-z.x": "SEK"}, {}, ["orders-z.x"]),
        ({"orders-a.x": "EUR", "orders-z.x": "SEK"}, {"currency": "SEK"}, ["orders-a.x"]),
        ({"orders-a.x": "€"}, {"currency": "EUR"}, []),
        (
            {"orders/currency=EUR/x": None, "orders/currency=SEK/x": None},
            {},
            ["orders/currency=SEK/x"],
        ),
    ],
)
def test_a_file_in_another_currency_than_the_rest(home, files, settings, warned):
    for name, code in files.items():
        home.write(name, [order(1, **{"currency_code": code} if code else {})])
    home.configure(**settings, sources={"orders": {"url": "logs", "holds": "outcomes"}})
    assert [name for name, file in check(home).items() if file["warnings"]] == warned


def test_amounts_whose_header_names_their_currency_have_been_converted(home):
    rows = [order(n, total_usd=10, currency=code) for n, code in enumerate(["USD", "JPY"])]
    home.write("orders", rows)
    home.configure(sources={"orders": ORDERS["orders"] | {"columns": {"revenue": "total_usd"}}})
    assert check(home)["orders"]["warnings"] == []


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("city+maps", "city maps"),
        ("City%20Maps", "city maps"),
        ("%E5%9C%B0%E5%9B%B3", "地図"),
        ("salt &amp; pepper&#39;s", "salt & pepper's"),
        ("caf\\u00e9", "café"),
    ],
)
def test_encoded_queries_are_decoded_with_the_remedy(read, written, meant):
    rows = [search(query) for query in [written] * 3 + ["100%", "c++", "a+b c"]]
    queries = repaired(read, as_json(rows), "encoded_queries").column("query")
    assert queries == [meant] * 3 + ["100%", "c++", "a+b c"]


@pytest.mark.parametrize("query", ["café", "карты", "نقشه"])
def test_queries_that_were_read_in_a_wrong_code_page(read, query):
    rows = [search(query) for _ in range(3)] + [search(word) for word in ("pão", "øl", "niño")]
    assert codes(read(as_csv(rows).encode().decode("cp1252", "replace"))) == ["encoded_queries"]
    assert codes(read(rows)) == []


@pytest.mark.parametrize(
    ("user", "searches", "is_shown"), [("0", 6, True), ("-1", 6, True), ("kiosk-7", 20, False)]
)
def test_an_id_that_many_share_is_warned_of_and_still_counts(read, user, searches, is_shown):
    rows = [search() for _ in range(40)] + [search(user_id=user) for _ in range(searches)]
    warned = read(rows)
    assert warned.column("user_id").count(user) == searches
    assert (f"'{user}'" if is_shown else "row 42") in warned.notes
    assert (user in warned.notes) == is_shown
    again = read(rows, **remedy(warned.notes.replace("THE_ID", user)))
    assert (codes(warned), codes(again)) == (["shared_user_id"], ["placeholder_users"])
    assert again.column("user_id").count("null") == searches
    assert codes(read([row | {"cohort": "OUT"} for row in rows])) == []


def test_two_spellings_of_a_uuid_in_one_file(read):
    one = str(uuid.UUID(int=0xABCDEF << 100))
    spellings = [one, one.upper(), one.replace("-", ""), f"{{{one}}}"]
    rows = [search(user_id=spelling) for spelling in spellings]
    assert set(repaired(read, rows, "id_spellings").column("user_id")) == {one}


def test_outcomes_that_spell_ids_otherwise_than_the_searches(home):
    one = uuid.UUID(int=0xABCDEF << 100)
    home.write("searches.csv", [search(search_id=one.hex.upper())])
    home.write("orders", [order(1, search_id=str(one))])
    home.configure(sources=ORDERS)
    (warning,) = check(home)["orders"]["warnings"]
    home.configure(sources={"orders": ORDERS["orders"] | remedy(warning)})
    file = check(home)["orders"]
    assert (file["warnings"], file["typed_rows"][0]["search_id"]) == ([], one.hex.upper())


@pytest.mark.parametrize(
    "second", [order(2, event_id="e", timestamp=LATER), order(1, 5, event_id="e")]
)
def test_different_events_under_one_id_are_told_apart_with_the_remedy(read, second):
    rows = [order(1, event_id="e"), second, second]
    ids = repaired(read, rows, "events_merged", holds="outcomes").column("event_id")
    assert ids[0] != ids[1] == ids[2]
    corrections = [rows[0] | {"updated_at": NOON}, second | {"updated_at": LATER}]
    assert codes(read(corrections, holds="outcomes")) == []


def test_different_queries_under_one_id_are_told_apart_with_the_remedy(read):
    first = search("maps", hours_ago=2)
    second = first | {"query": "weather", "timestamp": T.isoformat()}
    assert len(set(repaired(read, [first, second], "disputed_searches").column("search_id"))) == 2
    restarted = [second | {"user_id": "another"}, second | {"timestamp": "2026-03-01T00:00:00Z"}]
    assert [codes(read([first, row])) for row in restarted] == [[], []]


@pytest.mark.parametrize("size", [30, 3000])
def test_a_clean_log_with_every_innocent_likeness_gets_no_warning(home, size):
    random = np.random.default_rng(size)
    activity = random.lognormal(0, 1.2, size // 3)
    users = random.choice(len(activity), size, p=activity / activity.sum())
    ids = [str(uuid.UUID(bytes=random.bytes(16))) for _ in activity]
    queries = ["c++", "disney+", "dolce+gabbana", "h&m", "50% off", "http://a.b/c%20d"]
    queries += [f"red shoe {number}" for number in range(30)]
    rows = [
        search(
            random.choice(queries),
            revenue=(paid := 1.5 if random.random() < 0.1 else None),
            # Apple writes its ids in upper case, and Google in lower.
            user_id=ids[user].upper() if user % 2 else ids[user],
            revenue_usd=paid,
            predicted_revenue=0.2,
            query_id=number,
            currency="USD",
            display_currency=random.choice(["USD", "JPY"]),
            deleted_at=None,
            operation="search",
            last_modified=NOON,
        )
        for number, user in enumerate(users)
    ]
    home.write("searches.csv", rows)
    assert check(home)["searches.csv"]["warnings"] == []


@pytest.mark.parametrize(
    ("last", "dimensions", "expected"),
    [(" ", [], ["empty_queries"]), ("maps", [], []), ("", ["category"], [])],
)
def test_a_file_without_any_query_gets_a_warning_unless_it_may_hold_category_pages(
    home, last, dimensions, expected
):
    home.configure(dimensions=dimensions)
    home.write("a.csv", [search(text, category="shoes") for text in [""] * 20 + [last]])
    assert take_in(home).record.warning_codes == expected
    assert home.command("check", "--json").json["files"][0]["warning_codes"] == expected
