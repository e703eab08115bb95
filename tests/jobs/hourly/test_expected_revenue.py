"""Expected revenue from the logs to the policy's history, beside batches that lack the column."""

import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest

from elaal.home import Home
from elaal.runs.kept import window_counts
from elaal.runs.run import kept_decision, read_window
from tests.support import REPOSITORY, Deployment, search

_ON_SPARK = [pytest.mark.spark, pytest.mark.skipif(not shutil.which("java"), reason="needs Java")]
_SPARK = {"engine": "spark", "spark": {"master": "local[1]"}}


@pytest.fixture
def _spark_stopped(warehouse):
    yield
    if warehouse:
        from elaal.warehouse.engines import spark_session

        spark_session.stop()


@pytest.mark.system
@pytest.mark.usefixtures("_spark_stopped")
@pytest.mark.parametrize(
    "warehouse", [{}, pytest.param(_SPARK, marks=_ON_SPARK)], ids=["duckdb", "spark"]
)
def test_listings_add_up_repeats_count_once_and_older_batches_have_none(tmp_path, warehouse):
    released = REPOSITORY / "tests" / "released" / "format_1_with_logs"
    home = Deployment(shutil.copytree(released, tmp_path / "home"))
    assert all("expected_revenue_micros" not in pq.read_schema(f).names for f in home.batches)
    policy = {"name": "pooled", "goal": {"max_mean_ad_load": 3}}
    home.configure(policy=policy, warehouse=warehouse)
    shown = {"search_id": "listed", "user_id": "u", "is_sponsored": True}
    listings = [(1, 0.5), (1, 0.25), (2, 1.5), (3, "")]
    home.write(
        "listings.csv",
        [search("new", 2, position=p, expected_revenue=e, **shown) for p, e in listings],
    )
    # Ids of their own, since the released logs have those that `search` gives out first.
    summaries = [
        search("new", 2, cohort="LAAL", expected_revenue=e, search_id=f"summary{e}") for e in (3, 0)
    ]
    outweighed = search("new", 2, search_id="listed", user_id="u", expected_revenue=100)
    home.write("searches.csv", [*summaries, *summaries, outweighed])
    # A changed file has the remains of its older batch written anew.
    header, first, *_ = (home.logs / "day.csv").read_text().splitlines()
    home.write("day.csv", f"{header}\n{first}\n")

    (home.logs / "rejected.csv").unlink()
    home.run("--force")

    decision = kept_decision(Home(home.root), home.live["version"])
    queries, history = window_counts.pooled_history(decision, read_window(decision))
    assert history.searches[..., queries.index("maps")].sum() >= 100
    sums = np.array(history.expected[:4]).sum(axis=(1, 2))
    assert sums[:, queries.index("new")].tolist() == sums.sum(axis=1).tolist() == [2, 5, 13, 2]
    assert not window_counts.rest_history(decision, read_window(decision)).searches[:5].any()
