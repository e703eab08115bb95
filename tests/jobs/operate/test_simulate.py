import pytest

from elaal.home import Home
from tests.support import T, search

TINY = ("--traffic", 0.0005, "--days", 1)


def test_it_compares_policies_beside_the_papers_cohorts_and_writes_nothing(home):
    home.configure(policy={"window_hours": 3})
    contest = home.command("simulate", *TINY, "--json").json
    six_ads = contest["static_cohorts"][-1]
    assert six_ads["revenue_change"] == pytest.approx(six_ads["paper_revenue_change"], abs=0.03)
    shares = {row["policy"]: row["share_of_oracle_gain"] for row in contest["policies"]}
    assert list(shares) == ["best fixed load", "laal", "pooled", "oracle"]
    assert (shares["best fixed load"], shares["oracle"]) == (0, 1)
    assert {file.name for file in home.root.rglob("*")} == {"logs", "elaal.yaml"}


def test_the_hourly_job_takes_every_row_of_its_logs(home):
    written = home.command("simulate", *TINY, "--logs", "listing", "--as-of", T, "--json").json
    rows = home.run().json["rows"]
    assert rows["loaded"] + rows["duplicate"] == written["rows"] > 10_000
    assert (home.root / "brands.csv").exists()


@pytest.mark.parametrize("use", ["logs", "brands", "redis", "logs elsewhere"])
def test_simulated_rows_never_go_into_a_home_in_use(home, tmp_path, use):
    {
        "logs": lambda: home.write("real.csv", [search()]),
        "brands": lambda: (home.root / "brands.csv").write_text("query,app_id\n"),
        "redis": lambda: home.configure(publish={"redis_url": "redis://127.0.0.1:1"}),
        "logs elsewhere": lambda: home.configure(logs={"path": str(tmp_path / "shared")}),
    }[use]()
    before = set(tmp_path.rglob("*"))
    assert "--home" in home.command("simulate", *TINY, "--logs", "search", expect=2).err
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    "flags",
    [
        ("--traffic", 11),
        ("--traffic", "nan"),
        ("--days", 0),
        ("--seed", -1),
        ("--as-of", T),
        ("--delay-hours", 24),
        ("--delay-hours", "nan"),
    ],
)
def test_a_bad_flag_is_named(home, flags):
    assert flags[0] in home.command("simulate", *flags, expect=2).err


@pytest.mark.parametrize("before", [None, "policy: {window_hours: 3}  # mine", "{sources: {}}"])
def test_with_a_delay_the_settings_gain_the_source_of_outcomes(home, before):
    file = home.root / "elaal.yaml"
    if before:
        file.write_text(before)
    home.command("simulate", *TINY, "--logs", "listing", "--delay-hours", 6, "--as-of", T)
    (source,) = Home(home.root).settings().sources.values()
    assert source.holds == "outcomes"
    assert len(list(home.root.glob(source.url.get_secret_value()))) == 1
    assert ("#" in file.read_text()) == (before != "{sources: {}}")
