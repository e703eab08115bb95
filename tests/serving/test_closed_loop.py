"""Decide, log as the docs say, run, and see the decision change."""

import json
from datetime import UTC, datetime, timedelta

from elaal.serving import Decider
from tests.manual.support import code_block
from tests.serving.support import eventually
from tests.support import search


def test_what_is_logged_changes_what_is_decided(home):
    # One query is all the traffic here, so its move from 4 ads to 2 would close the shift gate.
    home.configure(publish={"max_shift": 3})
    searched_at = datetime.now(UTC) - timedelta(hours=1)
    home.write("first.csv", [search("chess", timestamp=searched_at.isoformat())])
    home.command("run")
    make_row = compile(
        code_block("guides/backend.md", "python", '"search_id"'), "backend.md", "exec"
    )

    with Decider(home.root / "exports") as decider:
        assert decider.decide("user1", "WhatsApp ")[:3] == ("LAAL", 4, "default")
        lines = []
        for number in range(3000):
            user_id, query = f"device-{number}", ("WhatsApp ", "ｗｈａｔｓａｐｐ")[number % 2]
            decision = decider.decide(user_id, query)
            # These users install only when they see two ads, which only a static cohort does yet.
            installs = int(decision.ad_load == 2)
            names = {"search_id": f"search-{number}", "user_id": user_id, "query": query}
            names |= {"searched_at": searched_at, "installs": installs, "revenue": 5 * installs}
            exec(make_row, {"decision": decision}, names)
            lines.append(json.dumps(names["row"]) + "\n")
        home.write("searches.jsonl.tmp", "".join(lines)).rename(home.logs / "searches.jsonl")

        home.command("run")
        eventually(lambda: decider.decide("user1", "WhatsApp ").reason == "policy")
        assert decider.decide("user1", "WhatsApp ") == ("LAAL", 2, "policy", home.live["version"])
