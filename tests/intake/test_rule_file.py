from datetime import UTC, datetime

import pytest

from elaal.errors import UsageError
from elaal.intake.rule_file import read_rules
from elaal.settings import LogSettings
from elaal_client.rules import Rule

HEADER = "query,match,min_ad_load,max_ad_load,until,note\n"
APRIL = datetime(2026, 4, 1, tzinfo=UTC)
WEB = ("platform", "web")


def read(tmp_path, content, dimensions=(), **logs):
    file = tmp_path / "rules.csv"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_rules(file, LogSettings(**logs), tmp_path, dimensions)


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "crisis,word,,0,,never any ads\nour own app,exact,2,2,2026-04-01,launch\n",
        HEADER + "crisis,word,,0,,\nour own app,,2,2,2026-04-01,\n,,,,,\n",
        HEADER + 'Crisis , WORD,NA,0.0,NA,"a, b"\n\nOur  own app,,2.0,2,2026-04-01T02:00+02:00,\n',
        (
            "Until;Query;Max Ad Load;Min Ad Load;Match;Owner\r\n"
            ";crisis;0;;word;me\r\n01.04.2026;our own app;2;2;;me\r\n"
        ).encode("utf-16"),
    ],
)
def test_rules_are_read_as_people_write_them(tmp_path, content):
    assert read(tmp_path, content) == (
        Rule("crisis", "word", None, 0, None),
        Rule("our own app", "exact", 2, 2, APRIL),
    )


def test_queries_stay_text_and_a_day_begins_in_the_zone_of_the_logs(tmp_path):
    content = "query,max_ad_load,until\nnull,1,2026-04-01\n007,1,\n#tag,1,\n"
    first, *others = read(tmp_path, content, timezone="Asia/Tokyo")
    assert (first.query, first.until) == ("null", datetime(2026, 3, 31, 15, tzinfo=UTC))
    assert [rule.query for rule in others] == ["007", "#tag"]


@pytest.mark.parametrize("content", ["", HEADER])
def test_a_file_without_rows_has_no_rules(tmp_path, content):
    assert read(tmp_path, content) == ()


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("crisis,word,,0,,\n", "Start it with the line query,match,"),
        ("query,min_ad_load,max_load\na,1,2\n", "Did you mean max_ad_load?"),
        ("query,min_ad_load,Maximum\na,1,2\n", "Did you mean max_ad_load?"),
        ("query,max_ad_load,untill\na,1,2026-01-01\n", "Did you mean until?"),
        (HEADER + "a,word,0\n", "row 2 must have 6 values"),
        (HEADER + "a,prefix,,0,,\n", "Write exact or word"),
        (HEADER + " ,word,,0,,\n", "has no query"),
        (HEADER + "a,,,,,never\n", "sets no limit"),
        (HEADER + "a,,3,2,,\n", "min_ad_load above its max_ad_load"),
        (HEADER + "a,,,-1,,\n", "max_ad_load '-1'"),
        (HEADER + "a,,1.5,,,\n", "min_ad_load '1.5'"),
        (HEADER + "a,,,0,soon,\n", "until 'soon'"),
        (HEADER + "a,,,0,46113,\n", "until '46113'"),
        (HEADER + "a,,,0,03/04/2026,\n", "logs.date_order"),
    ],
)
def test_one_faulty_row_refuses_the_file(tmp_path, content, reason):
    with pytest.raises(UsageError, match=r"rules\.csv needs correcting") as refusal:
        read(tmp_path, content)
    assert reason in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "rules"),
    [
        ("Platform,max_ad_load\n Web ,4\n", [Rule("", "exact", None, 4, None, (WEB,))]),
        (
            "query,match,market,platform,max_ad_load,Notes\nwine,word,NA,web,0,law\nmaps,,,,1,\n",
            [
                Rule("maps", "exact", None, 1),
                Rule("wine", "word", None, 0, None, (("market", "na"), WEB)),
            ],
        ),
    ],
)
def test_a_dimension_is_a_column_whose_empty_cell_means_any_value(tmp_path, content, rules):
    assert read(tmp_path, content, ("platform", "market")) == tuple(rules)


@pytest.mark.parametrize(
    ("content", "dimensions", "reason"),
    [
        ("query,platform,max_ad_load\n,,4\n", ["platform"], "row 2 has no query and no platform"),
        ("platform,max_ad_load\nweb,\n", ["platform"], "row 2 (platform 'web') sets no limit"),
        ("query,platfrom,max_ad_load\na,web,4\n", ["platform"], "'platfrom' is no dimension"),
        ("query,platform,max_ad_load\n,web,4\n", [], "no dimension: elaal.yaml has none"),
        ("platform,max_ad_load\nweb,4\n", ["country"], "no dimension: elaal.yaml has country"),
        ("platform,Platform,max_ad_load\na,b,4\n", ["platform"], "'platform' twice"),
    ],
)
def test_a_rule_that_could_bind_the_wrong_searches_is_refused(
    tmp_path, content, dimensions, reason
):
    with pytest.raises(UsageError, match=r"rules\.csv needs correcting") as refusal:
        read(tmp_path, content, dimensions)
    assert reason in str(refusal.value)
