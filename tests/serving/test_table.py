import json

import pytest

from elaal_client.decisions import Decisions
from elaal_client.table import Table, TableError, parse_json
from tests.serving.support import make_table, user_in

CONTROL = {"name": "C", "ad_load": 1, "start": 0, "end": 500}


def test_a_table_survives_json_and_fields_added_later():
    table = make_table(ad_loads={"نقشه": 0, "null": 2, "2048": 1})
    text = json.dumps({**table.to_document(), "added_later": True})
    assert Table.from_document(parse_json(text.encode())) == table


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("format", 2),
        ("format", True),
        ("version", ""),
        ("version", "\ud800"),
        ("confirmed_at", "2026-03-05T00:00:00"),
        ("confirmed_at", "yesterday"),
        ("default_ad_load", "4"),
        ("max_table_age_hours", float("nan")),
        ("max_table_age_hours", 10**400),
        ("ad_loads", [["maps", 2]]),
        ("ad_loads", {"maps": -1}),
        ("ad_loads", {"maps": 2.5}),
        ("ad_loads", {"maps": True}),
        ("cohorts", []),
        ("cohorts", [{**CONTROL, "ad_load": None}]),
        ("cohorts", [{**CONTROL, "end": 10_001}]),
        ("cohorts", [CONTROL, {**CONTROL, "start": 499}]),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_field_is_named(field, value):
    with pytest.raises(TableError, match=field):
        Table.from_document({**make_table().to_document(), field: value})


@pytest.mark.parametrize(
    "data", [b"", b"{", b"\xff", b"null", b"[]", b"{}", b"[" * 100_000], ids=len
)
def test_other_files_are_refused(data):
    with pytest.raises(TableError):
        Table.from_document(parse_json(data))


def test_whatever_is_accepted_can_be_served():
    good = make_table().to_document()
    oddities = [None, True, -1, 0, 1.5, "", "x", [], [1], {}, {"a": []}, "0001-01-01T00:00+23:00"]
    documents = [{**good, field: value} for field in good for value in oddities]
    documents += [{**good, "cohorts": [{**CONTROL, f: v}]} for f in CONTROL for v in oddities]
    served = 0
    for document in documents:
        try:
            decisions = Decisions(Table.from_document(document))
        except TableError:
            continue
        served += 1
        assert all(type(decisions.decide(user_in(c), "maps").ad_load) is int for c in ("C", "LAAL"))
    assert 0 < served < len(documents) / 2
