"""What a source's old files add to a run that finds nothing new in it.

Reading that many files would take an hour, so their rows and records go straight into the lake and
its catalog, as intake would leave them. The run then lists, and holds against the catalog, real
files.
"""

import argparse
import os
from collections.abc import Iterator
from hashlib import sha256
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq
from deployment import FIRST_HOUR, HOURLY_FILES, Deployment, make_logs, median, spread

from elaal.fingerprints import ReadingFingerprint
from elaal.home import Home
from elaal.intake.discovery import LogFile
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake, in_schema
from elaal.intake.lake.records import Change, Reading
from elaal.market import MarketShape

FILES_AN_HOUR, TURNS = 300, 5
SOURCE = "sources: {old: {url: old}}\n"


def add_old_files(root: Path, count: int) -> None:
    (root / "elaal.yaml").write_text(SOURCE)
    home = Home(root)
    settings, lake = home.settings(), Lake(home.state)
    fingerprint, files = (
        ReadingFingerprint.of(settings, settings.sources["old"]),
        old_files(root, count),
    )
    with open_catalog(lake, create=True) as catalog:
        stored = pq.read_table(lake.batch_file(catalog.active_batches()[0].id))
        row = in_schema(stored[:1], "searches")
        while pack := list(islice(files, 50_000)):
            readings = [
                Reading(file, digest=sha256(file.name.encode()).hexdigest(), rows=1, batches=[own])
                for file, own in zip(pack, lake.add_together([row] * len(pack)), strict=True)
            ]
            catalog.record(Change(readings), fingerprint)


def old_files(root: Path, count: int) -> Iterator[LogFile]:
    for number in range(count):
        key = f"hour={number // FILES_AN_HOUR:05}/part-{number:07}.json.gz"
        (path := root / "old" / key).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        yield LogFile(f"old:/{key}", path, 0, path.stat().st_mtime_ns, source="old")


def main(count: int, scratch: Path) -> None:
    hours = range(FIRST_HOUR, FIRST_HOUR + 2)
    files = make_logs(scratch / "made", hours, MarketShape(searches_per_hour=5_000), HOURLY_FILES)
    without, full = Deployment(scratch / "without"), Deployment(scratch / "full")
    for home in (without, full):
        home.run(files, hours.stop)
    add_old_files(full.home, count)
    full.run([], hours.stop)
    os.sync()
    turns = [(without.run([], hours.stop), full.run([], hours.stop)) for _ in range(TURNS)]
    none, many = map(list, zip(*turns, strict=True))
    print(f"No old files: {spread(none)}\n{count:,} old files: {spread(many)}")
    print(f"They add {median(many) - median(none):.1f} s")
    print(f"The catalog: {(full.home / 'state/lake/catalog.sqlite').stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=200_000)
    with TemporaryDirectory() as folder:
        main(parser.parse_args().files, Path(folder))
