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


def test_a_zone_that_is_forced_on_the_logs_leaves_an_until_in_utc_alone(tmp_path):
    content = HEADER + "crisis,word,,0,2026-04-01T00:00Z,\n"
    (rule,) = read(tmp_path, content, timezone="Asia/Tokyo", force_timezone=True)
    assert rule == Rule("crisis", "word", None, 0, APRIL)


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
        (HEADER + "a,,,-1,,\n", "'-1' under `max_ad_load`"),
        (HEADER + "a,,1.5,,,\n", "'1.5' under `min_ad_load`"),
        (HEADER + "a,,,0,soon,\n", "'soon' under `until`"),
        (HEADER + "a,,,0,46113,\n", "'46113' under `until`"),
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
        ("query,platfrom,max_ad_load\na,web,4\n", ["platform"], "'platfrom' is not a dimension"),
        ("query,platform,max_ad_load\n,web,4\n", [], "not a dimension: elaal.yaml has none"),
        ("platform,max_ad_load\nweb,4\n", ["country"], "not a dimension: elaal.yaml has country"),
        ("platform,Platform,max_ad_load\na,b,4\n", ["platform"], "'platform' twice"),
    ],
)
def test_a_rule_that_could_bind_the_wrong_searches_is_refused(
    tmp_path, content, dimensions, reason
):
    with pytest.raises(UsageError, match=r"rules\.csv needs correcting") as refusal:
        read(tmp_path, content, dimensions)
    assert reason in str(refusal.value)


def until(tmp_path, *texts, **logs):
    rows = "".join(f'q{number},,,0,"{text}",\n' for number, text in enumerate(texts))
    return [f"{rule.until:%Y-%m-%d %H:%M}" for rule in read(tmp_path, HEADER + rows, **logs)]


DAYS = [
    *("14 Mar 2027", "14-Mar-27", "14MAR2027", "March 14, 2027", "Mar. 14th 2027", "2027-Mar-14"),
    *("Sunday, March 14, 2027", "14th of March 2027", "14 Mar '27", "14/Mar/2027", "14 Mar 27"),
    *("14.03.2027", "14.3.27", "14. 3. 2027", "3/14/2027", "3/14/27", "14/03/27", "27/03/14"),
    *("2027/3/14", "2027. 03. 14.", "20270314", "2027年3月14日", "1804982400", "14 03 2027"),
    *("14. März 2027", "14. Mrz 27", "dimanche 14 mars 2027", "14 de marzo de 2027", "14-mrt-27"),
]
TIMES = [
    *("14 Mar 2027 17:00", "March 14, 2027 at 5pm", "3/14/27 5:00 PM", "14.03.2027, 17:00 Uhr"),
    *("Sun, 14 Mar 2027 18:00:00 +0100", "Sun Mar 14 17:00:00 UTC 2027", "14 Mar 2027 18:00 CET"),
    *("14 Mar 2027 18:00 GMT+1", "2027-03-15 02:00 Asia/Tokyo", "17:00 14/03/2027"),
    *("2027-03-14T18:00+01:00[Europe/Paris]", "20270314T170000Z", "2027-03-14 10:00 am PDT"),
    *("2027-03-14 17:00:00,000", "2027-03-14 18:00 cet", "2027-03-14 09:00:00 -08"),
    *("2027-03-14 18:00:00 +0100 CET", "14.03.2027 17.00", "14 mars 2027 à 17h00"),
    "Sun Mar 14 2027 18:00:00 GMT+0100 (Central European Standard Time)",
]


@pytest.mark.parametrize(("texts", "time"), [(DAYS, "00:00"), (TIMES, "17:00")])
def test_an_until_may_be_written_in_any_way_that_has_one_meaning(tmp_path, texts, time):
    ends = dict(zip(texts, until(tmp_path, *texts), strict=True))
    assert ends == dict.fromkeys(texts, f"2027-03-14 {time}")


def test_a_written_day_begins_in_the_zone_of_the_logs(tmp_path):
    assert until(tmp_path, "14 Mar 2027", timezone="Asia/Tokyo") == ["2027-03-13 15:00"]


@pytest.mark.parametrize(
    ("text", "meanings", "day_first"),
    [
        ("03/04/2027 09:00", "2027-03-04 or 2027-04-03", "2027-04-03 09:00"),
        ("28-03-27", "2027-03-28 or 2028-03-27", "2027-03-28 00:00"),
    ],
)
def test_an_until_with_two_meanings_needs_the_setting(tmp_path, text, meanings, day_first):
    with pytest.raises(UsageError, match=f"row 2 .* may mean {meanings}.*logs.date_order"):
        until(tmp_path, text)
    assert until(tmp_path, text, date_order="day_first") == [day_first]


def test_other_rows_show_the_order_unless_they_disagree(tmp_path):
    assert until(tmp_path, "3/4/2027", "01.04.2027", "3/14/2027")[:2] == [
        "2027-03-04 00:00",
        "2027-04-01 00:00",
    ]
    with pytest.raises(UsageError, match="may mean"):
        until(tmp_path, "3/4/2027", "14/3/2027", "3/14/2027")


@pytest.mark.parametrize(
    "text",
    [
        *("14 Mar", "Mar-27", "March 2027", "2027", "3/14", "Friday", "17:00", "30 Feb 2027"),
        *(
            "2027-14-03",
            "14 Mar 2027 17:00 CST",
            "14 Mar 2027 or later",
            "27-Mar-14",
            "Mon 3,4,2027",
        ),
    ],
)
def test_an_until_that_is_incomplete_or_impossible_is_refused(tmp_path, text):
    with pytest.raises(UsageError, match=r"row 2 .* under `until`"):
        until(tmp_path, text)
