"""What a release stored must open whole in every later one."""

import shutil
from pathlib import Path

import pytest

from elaal.serving import Decider
from tests.support import Deployment

pytestmark = pytest.mark.system

HOMES = sorted(filter(Path.is_dir, Path(__file__).parent.glob("format_*")))
RARE_SEARCHES = {"format_1": 0, "format_1_shared_hours": 3, "format_1_with_logs": 3}


@pytest.mark.parametrize("stored", HOMES, ids=lambda folder: folder.name)
def test_a_released_home_serves_explains_and_rebuilds_its_table(stored, tmp_path):
    home = Deployment(shutil.copytree(stored, tmp_path / "home"))
    version = home.live["version"]
    rare_searches = RARE_SEARCHES[stored.name]

    assert Decider(home.root / "exports").decide("user1", "maps").version == version
    assert home.command("explain", "Café", "--json").json["arms"][4]["searches"] == 100
    assert home.command("explain", "rare", "--json").json["arms"][1]["searches"] == rare_searches
    assert home.command("table", "--version", version).json["ad_loads"] == {"café": 5, "maps": 3}

    # Without log files, the rows can only come from the lake.
    shutil.rmtree(home.logs)
    home.logs.mkdir()
    record = home.run().json
    assert (record["outcome"], record["version"]) == ("unchanged", version)
