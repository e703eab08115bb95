"""Each wheel carries all that it needs, and runs away from the checkout."""

import os
import subprocess
import sys
from importlib.metadata import distributions
from itertools import permutations

from tests.manual.support import code_block
from tests.serving.support import make_table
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
    assert "<h1>The policy earned more than always showing 4 ads" in page.read_text()
    assert (home.live["policy"], len(home.live["rules"])) == ("pooled", 3)


def test_the_client_installs_alone_and_beside_elaal(tmp_path, exports):
    client = unpacked_wheel(REPOSITORY / "client", tmp_path / "client")
    pipeline = unpacked_wheel(REPOSITORY, tmp_path / "pipeline")
    (ours,), (theirs,) = (distributions(path=[str(folder)]) for folder in (client, pipeline))
    assert all("extra ==" in requirement for requirement in ours.requires)
    assert ours.version == theirs.version
    assert not {*ours.files} & {*theirs.files}

    def run(script, *installed):
        """Without `site`, nothing else can be imported."""
        path = {"PYTHONPATH": os.pathsep.join(map(str, installed))}
        command = [sys.executable, "-S", "-c", script]
        return subprocess.run(command, cwd=tmp_path, env=path, capture_output=True, text=True)

    exports.set_live(make_table(ad_loads={"whatsapp": 2}))
    (tmp_path / "home").symlink_to(tmp_path)
    example = code_block("guides/backend.md", "python", "import Decider")
    assert run(example, client).stdout == "LAAL 2 policy v1\n"
    assert run(example.replace("elaal_client", "elaal.serving"), pipeline).stdout.startswith(
        "LAAL 2"
    )
    without_extra = run(example.replace('"home/exports"', '"unix:///nowhere"'), client)
    assert "elaal-client[redis]" in without_extra.stderr
    for first, second in permutations(["elaal_client", "elaal.serving"]):
        same = f"import {first} as a, {second} as b; print(a.Decider is b.Decider)"
        assert run(same, client, pipeline).stdout == "True\n"
    # Whichever release of the client is installed, elaal's own programs use the one they came with.
    which = run("import elaal, elaal_client; print(elaal_client.__file__)", client, pipeline)
    assert which.stdout.startswith(str(pipeline))
