"""The wheel carries all that it needs, and runs away from the checkout."""

import os
import subprocess
import sys

from tests.support import REPOSITORY, Deployment, unpacked_wheel


def test_the_demo_runs_from_a_wheel_and_writes_only_to_its_home(tmp_path):
    installed = unpacked_wheel(REPOSITORY, tmp_path / "dist")
    files = set(installed.rglob("*"))

    from_wheel = os.environ | {"PYTHONPATH": str(installed), "PYTHONDONTWRITEBYTECODE": "1"}
    demo = subprocess.run(
        [sys.executable, "-m", "elaal", "demo", "--home", "demo"],
        cwd=tmp_path,
        env=from_wheel,
        capture_output=True,
        text=True,
    )

    assert demo.returncode == 0, demo.stderr
    assert "Warning" not in demo.stderr
    assert set(installed.rglob("*")) == files
    home = Deployment(tmp_path / "demo")
    parsed = (home.root / "state/dbt/warehouse/target/partial_parse.msgpack").read_bytes()
    assert str(REPOSITORY / "dbt_project").encode() not in parsed
    assert len(set(home.live["ad_loads"].values())) > 2
    page = home.root / "reports" / "full" / "latest" / "index.html"
    assert str(page) in demo.stdout
    assert "simulated" in page.read_text()
