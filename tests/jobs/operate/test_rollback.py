import pytest

from tests.serving.support import ASSIGNMENT, make_table


@pytest.fixture
def tables(exports):
    """Three kept versions, the last of them live. The older two have other cohorts and limits."""
    then = {"assignment": ASSIGNMENT._replace(salt="old"), "max_table_age_hours": 1}
    tables = [
        make_table("v1", {"maps": 1}, hours_old=72, **then),
        make_table("v2", {"maps": 2}, hours_old=48, default_ad_load=2, **then),
        make_table("v3", {"maps": 4, "chess": 1}),
    ]
    for table in tables:
        exports.keep(table)
    exports.set_live(tables[-1])
    return tables


def test_the_ad_loads_go_back_in_both_stores_and_the_rest_stays(
    command, exports, tables, valkey, monkeypatch
):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    outcome = command("rollback", "--json")
    assert (outcome.code, outcome.err) == (0, "")
    assert outcome.json == {"version": "v2", "previous": "v3", "held": "v2"}
    live = exports.live()
    assert (live.version, live.ad_loads, live.default_ad_load) == ("v2", {"maps": 2}, 2)
    assert (live.assignment, live.stale_after) == (ASSIGNMENT, tables[-1].stale_after)
    assert valkey.document() == live.to_document()
    assert exports.held() == "v2"
    assert exports.read("v2") == tables[1]


def test_each_rollback_goes_one_further_until_none_is_left(command, exports, tables):
    assert [command("rollback").code for _ in range(3)] == [0, 0, 2]
    assert exports.live().version == exports.held() == "v1"
    assert "No version before" in command("rollback").err


def test_a_named_version_is_held_until_released(command, exports, tables):
    assert "Version v1 is live (was v3)" in command("rollback", "v1").out
    assert command("rollback", "--release", "--json").json == {"held": None, "released": "v1"}
    assert (exports.live().version, exports.held()) == ("v1", None)
    assert command("rollback", "--release").out == "No version is held.\n"


@pytest.mark.parametrize("arguments", [["v9"], [""], ["../live"], ["v1", "--release"]], ids=str)
def test_a_refused_rollback_changes_nothing(command, exports, tables, arguments):
    assert command("rollback", *arguments).code == 2
    assert (exports.live(), exports.held()) == (tables[-1], None)


@pytest.mark.parametrize("arguments", [[], ["--release"]], ids=str)
def test_a_folder_without_a_table_is_left_empty(command, tmp_path, arguments):
    outcome = command("rollback", *arguments)
    assert outcome.code == 2
    assert "no live table" in outcome.err
    assert list(tmp_path.iterdir()) == []


def test_with_redis_down_the_file_goes_back_and_the_advice_works(
    command, exports, tables, valkey, monkeypatch
):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    valkey.kill()
    outcome = command("rollback")
    assert outcome.code == 4
    assert "`elaal rollback v2`" in outcome.err
    assert exports.live().version == exports.held() == "v2"
    valkey.start()
    assert command("rollback", "v2").code == 0
    assert valkey.document() == exports.live().to_document()


def test_a_stale_table_and_a_retired_arm_are_warned_of(command, exports):
    exports.keep(make_table("v1", {"maps": 6}))
    exports.set_live(make_table("v2", hours_old=25))
    warnings = command("rollback", "v1").err
    assert "the default load is served" in warnings
    assert "ad loads [6]" in warnings
