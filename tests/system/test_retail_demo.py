"""The retail demo, from its logs to each kind of reader."""

import json
import re
from itertools import product

import pytest
from fastapi.testclient import TestClient

from elaal.serving.http.app import create_app
from elaal_client import Decider
from elaal_client.replica import Replica
from elaal_client.sources import open_source
from tests.support import T

pytestmark = pytest.mark.system

CATEGORIES, PLATFORMS = ("beauty", "electronics", "fashion", "home"), ("app", "web", "mobile web")
ADAPTIVE = "0"


def test_the_report_opens_in_euros_and_a_new_query_gets_the_load_of_its_context(
    home, valkey, set_clock, monkeypatch
):
    set_clock(T)
    monkeypatch.setattr("elaal_client.decisions.time", T.timestamp)
    (home.root / "elaal.yaml").unlink(missing_ok=True)
    home.command("demo", "--market", "retail")
    summary = json.loads((home.root / "reports/full/latest/summary.json").read_text())
    assert re.match(r"The policy earned €[\d,]+ more than always showing 3 ads", summary["verdict"])
    assert re.search(r"It cost [\d.]+% of conversions", summary["answer"][0])
    assert re.match("It loses conversions in category “groceries”", summary["answer"][1])
    with (home.root / "elaal.yaml").open("a") as settings:
        settings.write(f"publish: {json.dumps({'redis_url': valkey.url})}\n")
    home.run()
    contexts = [{"category": c, "platform": p} for c, p in product(CATEGORIES, PLATFORMS)]

    def from_python(store):
        with Decider(store) as decider:
            return [decider.decide(ADAPTIVE, "never seen", own).ad_load for own in contexts]

    loads = from_python(home.root / "exports")
    assert from_python(valkey.url) == loads
    service = TestClient(create_app(Replica(open_source(home.root / "exports"))))
    search = {"user_id": ADAPTIVE, "query": "never seen"}
    assert [
        service.get("/v1/decide", params=search | c).json()["ad_load"] for c in contexts
    ] == loads
    by_category = [loads[at : at + len(PLATFORMS)] for at in range(0, len(loads), len(PLATFORMS))]
    assert any(len(set(of_platforms)) > 1 for of_platforms in by_category)
    assert any(len(set(of_categories)) > 1 for of_categories in zip(*by_category, strict=True))
