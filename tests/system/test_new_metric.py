"""A metric is declared in one file, and then goes from the logs to the reports."""

import os
import shutil
import subprocess
import sys
from datetime import timedelta

import pytest

from tests.support import REPOSITORY, T, query, search

CLICKS = 'Metric("click", "clicks", is_money=False, limit=100)'
BASKETS = 'Metric("order_value", "order_value", is_money=True, limit=10**6)'


def test_two_more_metrics_are_summed_and_compared(home, tmp_path):
    for folder in ("src", "dbt_project"):
        shutil.copytree(REPOSITORY / folder, tmp_path / folder)
    declaration = tmp_path / "src" / "elaal" / "metrics.py"
    old = "\nMETRICS = (CONVERSION, REVENUE"
    declaration.write_text(declaration.read_text().replace(old, f"{old}, {CLICKS}, {BASKETS}"))

    control = [search(click=2, conversion=1) for _ in range(50)]
    adaptive = [search(ad_load=4, cohort="LAAL", click=3, conversion=1) for _ in range(450)]
    home.configure(
        cohorts={
            "static": {"C": {"ad_load": 1, "share": 0.1}, "T4": {"ad_load": 4, "share": 0}},
        },
        sources={"orders": {"url": "logs/orders.csv", "holds": "outcomes"}},
    )
    home.write("log.csv", [*control, *adaptive, search(click=101)])
    at = (T - timedelta(minutes=5)).isoformat()
    orders = ({"search_id": row["search_id"], "timestamp": at} for row in [*control, *adaptive])
    home.write("orders.csv", [order | {"order_value": 2.5} for order in orders])

    for command in (["run", "--as-of", T.isoformat()], ["report"]):
        done = subprocess.run(
            [sys.executable, "-m", "elaal", *command, "--home", home.root],
            env=os.environ
            | {"PYTHONPATH": f"{tmp_path / 'src'}{os.pathsep}{REPOSITORY}/client/src"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr

    assert query(home, "select sum(clicks), sum(order_value) from fct_searches") == [(1450, 1250)]
    totals = {(e["outcome"], e["term"]): e["estimate"] for e in home.estimates()}
    assert totals["click", "C"] == pytest.approx(1000)
    effects = {
        (e["analysis"], e["outcome"]): e["estimate"]
        for e in home.estimates("full")
        if e["analysis"].startswith("relative_effect")
    }
    assert effects["relative_effect", "click"] == pytest.approx(0.5)
    assert effects["relative_effect_per_search", "order_value"] == pytest.approx(0)
    assert "Order value" in (home.root / "reports/full/latest/index.html").read_text()
