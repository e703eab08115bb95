"""`queries.fold`, through the models, both policies and `explain`."""

import pandas as pd

from elaal.home import Home
from elaal.hours import hour_of
from elaal.policy.spellings import folder
from elaal.replay.past import Past
from elaal.settings import PolicySettings
from elaal.warehouse import snapshot
from elaal_client.keys import query_key
from tests.policy.test_spellings import ALIKE, ARABIC_KISH, KISH, SAMPLES
from tests.support import T, query, search, winning


def test_spellings_are_learned_as_one_and_listed_each(home):
    # Neither spelling has enough searches alone, and the rarer would choose another load.
    rows = [*winning(KISH, 2, 50), *(search(KISH, 5) for _ in range(40))]
    rows += [*winning(ARABIC_KISH, 5, 10), *(search(text) for text in SAMPLES)]
    home.write("log.csv", rows)
    folding = folder(tuple(ALIKE))
    groups = folding.groups(sorted({query_key(row["query"]) for row in rows}))
    home.configure(queries={"fold": ["accents"]})
    assert "queries.fold: [accents, arabic]" in home.run().err
    assert home.live["ad_loads"] == {}

    home.configure(queries={"fold": list(ALIKE)})
    assert "queries.fold" not in home.run("--force").err
    assert home.live["ad_loads"] == dict.fromkeys(groups[KISH], 2)
    in_sql = (
        "select list(distinct query order by query) from fct_hourly_cells "
        "group by coalesce(folded_query, query)"
    )
    assert sorted(keys for (keys,) in query(home, in_sql)) == sorted(groups.values())

    def explain(text):
        answer = home.command("explain", text, "--json").json
        return answer["reason"], sum(arm["searches"] for arm in answer["arms"])

    assert explain(KISH) == explain(ARABIC_KISH) == ("policy", 104)
    assert explain("wi.fi") == explain("wifi") == ("default", 3)
    assert "nobody searched for this spelling" in home.command("explain", f"{KISH}!").out

    home.configure(queries={"fold": list(ALIKE)}, policy={"name": "pooled"})
    home.run("--force")
    assert set(home.live["ad_loads"]) == {key for keys in groups.values() for key in keys}
    assert {home.live["ad_loads"][key] for key in groups[KISH]} == {2}
    arms = [home.command("explain", key, "--json").json["arms"] for key in (KISH, ARABIC_KISH)]
    assert arms[0] == arms[1]
    assert "estimated_score" in arms[0][0]

    # A replay serves what the table would have, and sees nothing of the hours left to settle.
    place = Home(home.root)
    with snapshot(place, place.settings(), "replay") as warehouse:
        past = Past(warehouse, place.settings().cohorts, hour_of(T), tuple(ALIKE))
        for changed, load in [({}, 2), ({"name": "pooled"}, 2), ({"settle_hours": 1}, 4)]:
            served = past.ad_loads(PolicySettings(**changed), pd.Index([KISH, ARABIC_KISH]))
            assert served.tolist() == [load, load]
