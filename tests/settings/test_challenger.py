from decimal import Decimal

import pytest

from elaal.errors import UsageError
from elaal.settings import Settings, load_settings


def loaded(tmp_path, text):
    (tmp_path / "elaal.yaml").write_text(text)
    return load_settings(tmp_path / "elaal.yaml")


def test_a_challenger_takes_the_top_of_the_adaptive_range_and_inherits_the_policy(tmp_path):
    settings = loaded(
        tmp_path,
        "policy: {window_hours: 48, min_searches: 7}\n"
        "cohorts: {challenger: {name: NEW, share: 0.4, policy: {name: pooled, min_searches: 9}}}",
    )
    cohorts, policy = settings.cohorts, settings.of_challenger().policy
    assert (policy.name, policy.window_hours, policy.min_searches) == ("pooled", 48, 9)
    assert (cohorts.shares["LAAL"], cohorts.shares["NEW"]) == (Decimal("0.5"), Decimal("0.4"))
    assert cohorts.challenger_buckets() == range(6000, 10000)
    assert cohorts.assignment() == Settings().cohorts.assignment()


def test_an_adaptive_share_of_0_stops_the_challenger_too(tmp_path):
    cohorts = loaded(tmp_path, "cohorts: {adaptive: {share: 0}, challenger: {share: 0.4}}").cohorts
    assert (cohorts.shares["LAAL"], cohorts.shares["NEW"]) == (0, 0)
    assert not cohorts.challenger_buckets()


@pytest.mark.parametrize(
    ("challenger", "reason"),
    [
        ("{share: 0.95}", "it is taken from adaptive.share, which is 0.90"),
        ("{share: 0.1, name: laal}", "even if case is ignored"),
        ("{name: NEW}", "cohorts.challenger.share: missing"),
        ("{share: 0.1, policy: {default_ad_load: 9}}", "challenger.policy.default_ad_load is 9"),
        ("{share: 0.1, policy: {max_revenue: 5}}", "must use the same value"),
        ("{share: 0.1, policy: {window_hour: 5}}", "Did you mean window_hours?"),
        ("{share: 0.1, policy: pooled}", "indented `key: value` lines"),
    ],
)
def test_a_challenger_that_contradicts_the_rest_is_refused(tmp_path, challenger, reason):
    with pytest.raises(UsageError) as refusal:
        loaded(tmp_path, f"cohorts: {{challenger: {challenger}}}")
    assert reason in str(refusal.value)
