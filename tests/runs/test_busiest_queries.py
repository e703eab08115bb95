"""Of a window with more queries than `pooled` decides, the most searched are the ones it sees."""

from collections import Counter

import pyarrow.parquet as pq
import pytest

from elaal.policy.pooled.history import MOST_QUERIES
from tests.support import search

pytestmark = pytest.mark.system


def searches_by_query(home, name):
    (file,) = (home.root / "state" / "decisions").glob(f"*/{name}.parquet")
    sums = pq.read_table(file).group_by("query").aggregate([("searches", "sum")])
    return dict(zip(sums["query"].to_pylist(), sums["searches_sum"].to_pylist(), strict=True))


@pytest.mark.parametrize("repeated", [2 * MOST_QUERIES - 1, 2 * MOST_QUERIES + 1])
def test_queries_searched_once_fill_only_the_room_that_is_left(home, repeated):
    volumes = {f"repeated {n}": 3 if n < 100 else 2 for n in range(repeated)}
    volumes |= {f"single {n}": 1 for n in range(500)}
    home.configure(policy={"name": "pooled"})
    home.write("log.csv", [search(query) for query in Counter(volumes).elements()])
    home.run()

    ranked = sorted(volumes.values(), reverse=True)
    for name, room in [("busy_arm_means", 2 * MOST_QUERIES), ("fct_pooled_blocks", MOST_QUERIES)]:
        kept = searches_by_query(home, name)
        assert kept.items() <= volumes.items()
        assert sorted(kept.values(), reverse=True) == ranked[:room]
