"""Results that were worked out elsewhere, through the whole job."""

import json
import shutil
from datetime import timedelta

import pytest

from tests.support import Deployment, T, public_data, search


def test_the_open_bandit_log_gives_its_expected_tables_and_totals(tmp_path):
    source = public_data("obd")
    home = Deployment(tmp_path / "obd")
    for name in ("elaal.yaml", "logs/random_all.csv"):
        shutil.copyfile(source / name, home.root / name)

    for as_of, expected in json.loads((source / "expected.json").read_text()).items():
        home.run(as_of=as_of)

        assert home.live["ad_loads"] == expected["ad_loads"]
        totals = {
            estimate["term"]: round(estimate["estimate"], 6)
            for estimate in home.estimates()
            if estimate["outcome"] == "conversion" and estimate["term"] != "e-LAAL"
        }
        assert totals == expected["ipw_total_conversion"]


def test_the_papers_two_windows_give_six_ads_and_then_two(home):
    def day(hours_ago, totals_of_50_searches):
        return [
            search("shop", load, int(n < installs), revenue / 50, hours_ago)
            for load, (installs, revenue) in totals_of_50_searches.items()
            for n in range(50)
        ]

    # The middle day is in both windows; each window's means are those of the paper's table.
    home.write("first.csv", day(60, {2: (25, 1800), 4: (19, 4000), 6: (18, 6400)}))
    home.write("middle.csv", day(1, {2: (25, 1800), 4: (19, 2000), 6: (9, 2000)}))
    home.write("last.csv", day(-23, {2: (23, 1400), 4: (14, 2000), 6: (9, 1600)}))

    def decision():
        answer = home.command("explain", "Shop", "--json").json
        return answer["ad_load"], [arm["score"] for arm in answer["arms"] if arm["searches"]]

    home.run()
    assert decision() == (6, pytest.approx([0.858, 0.976, 1.104]))
    home.run("--force", as_of=T + timedelta(days=1))
    assert decision() == (2, pytest.approx([0.798, 0.726, 0.534]))
