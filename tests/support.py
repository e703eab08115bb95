"""What tests of the whole product share: a home to drive, and small logs to put in it."""

import csv
import io
import json
import socket
import subprocess
import sys
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import duckdb
import pytest
import yaml

from elaal.cli import main
from elaal.state.databases import CATALOG

REPOSITORY = Path(__file__).parent.parent
ELAAL = str(Path(sys.executable).with_name("elaal"))
T = datetime(2026, 3, 5, tzinfo=UTC)
"""The end of the window in most tests."""
COHORT_OF_LOAD = {1: "C", 2: "T2", 3: "T3", 4: "T4", 5: "T5", 6: "T6"}

_ids = count()


def public_data(name):
    """A folder of public data that lies beside the checkout. Skips the test where it is absent."""
    folder = REPOSITORY.parent / "shared" / "data" / name
    if not folder.is_dir():
        pytest.skip(f"the public data set {name} is not beside this checkout")
    return folder


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def search(query="maps", ad_load=1, conversion=0, revenue=0, hours_ago=1, **columns):
    """One row of a log without listings, by a new user of the static cohort with that load."""
    number = next(_ids)
    return {
        "search_id": f"s{number}",
        "user_id": f"u{number}",
        "timestamp": (T - timedelta(hours=hours_ago)).isoformat(),
        "query": query,
        "cohort": COHORT_OF_LOAD.get(ad_load, "LAAL"),
        "ad_load": ad_load,
        "conversion": conversion,
        "revenue": revenue,
    } | columns


def winning(query, ad_load, searches=100, **columns):
    """Enough searches for the rule to give this query this load."""
    return [search(query, ad_load, conversion=1, revenue=10, **columns) for _ in range(searches)]


def as_csv(rows, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), **{"lineterminator": "\n"} | dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def elaal(*arguments):
    """The command, in this process, which saves seconds of imports on each call."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return Result(ended.value.code or 0, out.getvalue(), err.getvalue())


def elaal_process(*arguments, **options):
    """The installed command, as a process of its own."""
    done = subprocess.run(
        [ELAAL, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    return Result(done.returncode, done.stdout, done.stderr)


def unpacked_wheel(source, folder):
    """Builds the package. With the result on PYTHONPATH it takes the place of the checkout."""
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site-packages")
    return folder / "site-packages"


def query(home, sql):
    """Asks the stored history, as an analyst would."""
    with duckdb.connect() as database:
        for folder in (home.root / "state" / "warehouse" / "history").iterdir():
            database.read_parquet(f"{folder}/*/*.parquet", hive_partitioning=True).create_view(
                folder.name
            )
        return database.sql(sql).fetchall()


def history(home):
    """Every row of every stored model."""
    models = query(home, "show tables")
    return {model: query(home, f"from {model} order by all") for (model,) in models}


def stored_files(home):
    """Each file of the history, with something that changes when it is replaced."""
    folder = home.root / "state" / "warehouse" / "history"
    return {file: file.stat().st_mtime_ns for file in folder.rglob("*.parquet")}


def replaced_hours(home, before, model):
    files = stored_files(home).items() - before.items()
    return sorted(int(f.parent.name.split("=")[1]) for f, _ in files if f.parts[-3] == model)


class Deployment:
    """A home, driven as a user would."""

    def __init__(self, root):
        self.root = root
        self.logs = root / "logs"
        self.logs.mkdir(parents=True, exist_ok=True)

    def configure(self, **sections):
        (self.root / "elaal.yaml").write_text(yaml.safe_dump(sections, sort_keys=False))

    def set_rules(self, *rows):
        lines = ["query,match,min_ad_load,max_ad_load,until", *rows]
        (self.root / "rules.csv").write_text("\n".join(lines))

    def write(self, name, content):
        """Put a file in logs/: bytes, text, or rows to write as CSV."""
        path = self.logs / name
        path.parent.mkdir(parents=True, exist_ok=True)
        content = as_csv(content) if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def command(self, *arguments, expect=0):
        result = elaal(*arguments, "--home", self.root)
        assert result.code in (expect if isinstance(expect, tuple) else [expect]), result.err
        return result

    def run(self, *flags, as_of=T, expect=0):
        moment = as_of.isoformat() if isinstance(as_of, datetime) else as_of
        return self.command("run", "--as-of", moment, "--json", *flags, expect=expect)

    @property
    def live(self):
        return json.loads((self.root / "exports" / "live.json").read_text())

    @property
    def batches(self):
        files = (self.root / "state" / "lake").glob("*.parquet")
        return [file for file in files if not file.name.startswith("empty")]

    def change_catalog(self, sql, *parameters):
        with CATALOG.open(self.root / "state") as catalog, catalog:
            catalog.execute(sql, parameters)

    def estimates(self, report="hourly"):
        file = self.root / "reports" / report / "latest" / "results.json"
        return json.loads(file.read_text())["estimates"]
