"""Spark with two executors against DuckDB, both reading simulated logs from an S3 bucket.

The first 72 hours arrive as one Parquet file an hour, but the last 6 as one large file. Then come
a new hour as 300 gzipped JSON files, a run with nothing new, and `elaal replay`. The bucket is
moto's, on loopback. It fails unless both engines give the same tables and the same replay.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import boto3
from arrivals import FIRST_NEW_HOUR, Arrivals
from comparing import compare, describe
from deployment import Deployment
from moto.server import ThreadedMotoServer
from pytest import approx

BUCKET, HOURS_IN_THE_LARGE_FILE = "logs", 6
FROM_SUMS_OF_FLOATS = ("std_error", "ci_low", "ci_high", "p_value")
SOURCES = {
    "searches": {"url": f"s3://{BUCKET}/searches/"},
    "installs": {"url": f"s3://{BUCKET}/installs/", "holds": "outcomes"},
}
ENGINES = {
    "Spark": {
        "engine": "spark",
        "spark": {"master": "local-cluster[2,1,5120]", "conf": {"spark.executor.memory": "5g"}},
    },
    "DuckDB": {},
}


@contextmanager
def bucket_on_loopback() -> Iterator[Any]:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(
        AWS_ACCESS_KEY_ID="dummy",
        AWS_SECRET_ACCESS_KEY="dummy",
        AWS_REGION="us-east-1",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_ENDPOINT_URL=endpoint,
        AWS_EC2_METADATA_DISABLED="true",
        no_proxy="127.0.0.1",
    )
    client = boto3.client("s3", endpoint_url=endpoint)
    client.create_bucket(Bucket=BUCKET)
    try:
        yield client
    finally:
        server.stop()


def deliveries(logs: Arrivals) -> Iterator[tuple[str, list[Path], list[Path], int]]:
    """Each case with its files of searches and of outcomes, and the end of its window."""
    hours, new = logs.history, FIRST_NEW_HOUR
    searches = [*map(logs.searches, hours[:-HOURS_IN_THE_LARGE_FILE])]
    searches.append(logs.searches_in_one_file(hours[-HOURS_IN_THE_LARGE_FILE:]))
    yield "The first 72 hours", searches, [*map(logs.outcomes, hours)], new
    yield "A real hour", logs.searches_as_json(new, 300), logs.outcomes_as_json(new), new + 1
    yield "Nothing new", [], [], new + 1


def replay(home: Deployment) -> tuple[float, dict[str, Any]]:
    command = [Path(sys.executable).with_name("elaal"), "replay", "--json", "--home", home.home]
    start = time.perf_counter()
    findings = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return time.perf_counter() - start, findings


def require_same_estimates(found: list[dict[str, Any]], expected: list[dict[str, Any]]) -> None:
    if not found or len(found) != len(expected):
        sys.exit(f"Spark's replay has {len(found)} estimates, and DuckDB's {len(expected)}")
    for ours, theirs in zip(found, expected, strict=True):
        # Each engine adds the users' floats in an order of its own, which moves the last digits.
        summed = filter(theirs.get, FROM_SUMS_OF_FLOATS)
        if ours != theirs | {key: approx(theirs[key], rel=1e-9, abs=0) for key in summed}:
            sys.exit(f"The replays differ: {ours} on Spark, and {theirs} on DuckDB")


def main(logs: Arrivals, folder: Path) -> None:
    spark, duckdb = homes = [Deployment(folder / name) for name in ENGINES]
    for home, warehouse in zip(homes, ENGINES.values(), strict=True):
        settings = {"sources": SOURCES, "warehouse": warehouse}
        (home.home / "elaal.yaml").write_text(json.dumps(settings))
    with bucket_on_loopback() as client:
        for case, searches, outcomes, end in deliveries(logs):
            for source, files in zip(SOURCES, (searches, outcomes), strict=True):
                for file in files:
                    client.put_object(
                        Bucket=BUCKET, Key=f"{source}/{file.name}", Body=file.read_bytes()
                    )
            ours, theirs = ([home.run([], end)] for home in homes)
            describe(f"{case}, on Spark", ours)
            compare(ours, "DuckDB", theirs, same_table=True)
    (on_spark, found), (on_duckdb, expected) = replay(spark), replay(duckdb)
    print(f"The replay: {on_spark:.0f} s on Spark, and {on_duckdb:.0f} s on DuckDB")
    require_same_estimates(found["estimates"], expected["estimates"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traffic", type=float, default=1, help="as a multiple of the paper's")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="as for hourly_run.py")
    options = parser.parse_args()
    with TemporaryDirectory() as temporary:
        kept = (options.keep or Path(temporary)).resolve() / f"traffic-{options.traffic:g}-days-3"
        main(Arrivals(kept / "made", options.traffic, 3), Path(temporary))
