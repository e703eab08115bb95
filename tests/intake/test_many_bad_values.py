"""`run` and `check` judge a file alike, however many of its values are bad."""

import json
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from elaal.intake.file_reader import Limit
from tests.support import search

FAULTS = [
    lambda n: {"revenue": -1 - n / 100},
    lambda n: {"revenue": 2 * 10**9 + n},
    lambda n: {"timestamp": (datetime(2062, 3, 4, tzinfo=UTC) + timedelta(seconds=n)).isoformat()},
    lambda n: {"conversion": 10_001 + n},
    lambda n: {"ad_load": -1 - n},
    lambda n: {"cohort": f"unknown{n}"},
    lambda n: {"brand_on": 2 + n},
    lambda n: {"user_id": "u" * (1_001 + n % 300)},
]


def log_with_bad_rows(random, good, bad):
    faults = random.sample(FAULTS, random.randint(1, 3))
    rows = [search(brand_on=0) for _ in range(good)]
    rows += [
        search(brand_on=0) | random.choice(faults)(n) for n in random.sample(range(10**6), bad)
    ]
    random.shuffle(rows)
    return rows


@pytest.mark.parametrize("seed", range(3))
def test_run_and_check_find_the_same_bad_rows(published, seed):
    home, random = published, Random(seed)
    home.configure(logs={"max_bad_share": 0.5})
    # Small files share one validation, so a file's few bad values may follow another's many.
    sizes = {"a.csv": (1_000, 2_500), "b.csv": (3_000, 2_500), "c.csv": (50, 30), "d.csv": (9, 30)}
    for name, (good, bad) in sizes.items():
        home.write(name, log_with_bad_rows(random, good, bad))

    ran = {file["file"]: file for file in home.run("--force", expect=3).json["files"]}

    for name, (good, bad) in sizes.items():
        (checked,) = home.command("check", name, "--json", expect=3 * (bad > good)).json["files"]
        assert ran[name]["status"] == ("rejected" if bad > good else "admitted")
        assert (ran[name]["status"], ran[name]["reason"]) == (checked["status"], checked["reason"])
        if good > bad:
            assert ran[name]["quarantined"] == checked["bad_rows"] == bad
    quarantine = home.root / "state" / "quarantine"
    lines = [line for file in quarantine.iterdir() for line in file.read_text().splitlines()]
    assert len({json.loads(line)["values"]["search_id"] for line in lines}) == 2_530
    assert home.command("status", "--json").json["rows"]["loaded"] == 100 + 3_050


@pytest.mark.parametrize(("before", "bad", "after"), [(100, 5, 0), (0, 2, 300)])
def test_they_agree_on_a_file_whose_start_misleads(published, monkeypatch, before, bad, after):
    monkeypatch.setattr("elaal.intake.preview.SAMPLE", Limit(rows=100, text_bytes=1 << 30))
    revenues = [*[1] * before, *[-1] * bad, *[1] * after]
    published.write("z.csv", [search(revenue=revenue) for revenue in revenues])
    code = 3 if before else 0

    (ran,) = published.run("--force", expect=code).json["files"]

    for arguments in (["z.csv"], ["--whole"]):
        checked = published.command("check", *arguments, "--json", expect=code).json["files"][-1]
        assert (checked["status"], checked["reason"]) == (ran["status"], ran["reason"])
        assert (checked["is_whole_file"], checked["rows"]) == (True, len(revenues))
    for arguments in (["z.csv", "--sample"], []):
        assert (
            "judging by its first rows"
            in published.command("check", *arguments, expect=3 - code).out
        )
