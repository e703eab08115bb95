"""The window's sums are built again whenever one of their inputs changes, and only then."""

from datetime import timedelta

from elaal.warehouse.dbt import Dbt
from tests.support import T, winning


def test_a_repeated_run_builds_nothing_and_a_change_is_never_missed(published, monkeypatch):
    published.write("rare.csv", winning("news", 4, searches=20, hours_ago=72))
    published.run("--force")
    with monkeypatch.context() as without_dbt:
        without_dbt.delattr(Dbt, "build")
        published.run()
    assert published.live["ad_loads"] == {"maps": 3}

    published.configure(policy={"min_searches": 20})
    published.run("--force")
    assert published.live["ad_loads"] == {"maps": 3, "news": 4}

    published.run("--force", as_of=T + timedelta(hours=1))
    assert published.live["ad_loads"] == {"maps": 3}
