"""`effect_by_dimension`, from logs to the page."""

import json

import pytest

from tests.support import search

pytestmark = pytest.mark.system

MARKUP = "<b>a=b/c</b>"


def searches_of(cohort, user):
    """Each user searches in every country. LAAL earns a fifth less in `PL` alone."""
    paid = {"PL": 8 if cohort == "LAAL" else 10, MARKUP: 10, "": 10, f"rare{user}": 10}
    who = {"cohort": cohort, "user_id": f"{cohort}{user}"}
    return [
        search(revenue=revenue * (1 + user % 2), country=country, **who)
        for country, revenue in paid.items()
    ]


def test_the_one_country_that_loses_is_named(home):
    static = {"C": {"ad_load": 1, "share": 0.5}, "T4": {"ad_load": 4, "share": 0}}
    home.configure(
        dimensions=["country", "platform"],
        cohorts={"static": static, "adaptive": {"share": 0.5}},
    )
    rows = [row for name in ("C", "LAAL") for user in range(400) for row in searches_of(name, user)]
    home.write("searches.csv", rows)
    home.run()
    report = home.command("report", "--json").json

    found = {
        e["group"]: e
        for e in report["estimates"]
        if (e["analysis"], e["outcome"]) == ("effect_by_dimension", "reward")
    }
    # The query's offsets differ a little by chance between the halves of the users.
    assert {group: e["estimate"] for group, e in found.items()} == pytest.approx(
        {"country=pl": -0.2, f"country={MARKUP}": 0, "country=": 0, "country=OTHER": 0}, abs=2e-3
    )
    lost = found["country=pl"]
    assert (lost["term"], lost["n"]) == ("LAAL", 800)
    # Users' totals spread by a third of their mean, in two cohorts of 400.
    assert lost["std_error"] == pytest.approx(0.8 / 3 * (2 / 400) ** 0.5, rel=0.01)
    assert found["country=OTHER"]["n"] == 2 * (400 - 197)
    assert "in 197 of its values" in report["skipped"]["effect_by_dimension/country/rare"]
    assert "No source" in report["skipped"]["effect_by_dimension/platform"]

    folder = home.root / "reports" / "full" / "latest"
    opening = " ".join(json.loads((folder / "summary.json").read_text())["answer"])
    assert "It loses in country “pl”: −19.9% (between" in opening
    page = (folder / "index.html").read_text()
    assert "<b>" not in page
    for words in ("country “&lt;b&gt;a=b/c&lt;/b&gt;”", "no country", "any rarer country"):
        assert page.count(words) >= 2  # in the chart and in the table

    static["C"]["share"] = 0.1
    home.configure(
        dimensions=["country", "platform"], cohorts={"static": static, "adaptive": {"share": 0.9}}
    )
    withheld = home.command("report", "--json", "--out", home.root / "withheld").json
    assert "do not fit their shares" in withheld["skipped"]["effect_by_dimension"]
    assert "“pl”" not in (home.root / "withheld" / "index.html").read_text()
