"""Spark must give what DuckDB gives."""

import importlib
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from random import Random

import psutil
import pytest

from elaal.home import Home
from elaal.sources.fetching import Fetcher
from elaal.store.exports import Exports
from elaal.store.served import note_served
from tests.experiment import Experiment
from tests.jobs.hourly.test_dimensions import POOLED, adaptive_loads, two_screens
from tests.jobs.hourly.test_large_amounts import listings, totals
from tests.policy.test_spellings import ALIKE, SAMPLES
from tests.serving.support import make_table
from tests.shipper import OutcomeShipper, Shipper
from tests.support import Deployment, T, free_port, search, winning
from tests.system import s3

pyspark = pytest.importorskip("pyspark", reason="the spark extra is not installed")
spark_session = importlib.import_module("elaal.warehouse.engines.spark_session")
needs_java = pytest.mark.skipif(not shutil.which("java"), reason="Spark needs Java on PATH")


@pytest.fixture(autouse=True)
def _short_lived_jvms(monkeypatch):
    # The full optimising compiler costs these small jobs more than it saves.
    # Without it Java keeps little room for compiled code, and stops compiling once that is full.
    options = "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC"
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", options)
    yield
    spark_session.stop()


@pytest.fixture
def bucket(monkeypatch):
    with s3.running() as server:
        yield s3.new_bucket(server, monkeypatch)


def spark_at(master, more=()):
    conf = {"spark.sql.shuffle.partitions": "2", "spark.sql.codegen.wholeStage": "false"}
    conf.update(more)
    return {"engine": "spark", "spark": {"master": master, "conf": conf}}


def executors():
    """Those that this test's own Spark started."""
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if "org.apache.spark.executor.CoarseGrainedExecutorBackend" in process.cmdline():
                found.append(process)
    return found


@contextmanager
def an_executor_killed_during(home, model):
    log = home.root / "state" / "dbt" / "warehouse" / "logs" / "dbt.log"
    start, over, killed = log.stat().st_size, threading.Event(), []

    def kill():
        while not over.wait(0.05):
            if f".{model} ".encode() in log.read_bytes()[start:]:
                killed.append(executors()[0])
                return killed[0].kill()
        return None

    killer = threading.Thread(target=kill)
    killer.start()
    try:
        yield
    finally:
        over.set()
        killer.join()
    assert killed


@pytest.mark.spark
@needs_java
def test_two_executors_give_duckdbs_tables_and_estimates(tmp_path, bucket, monkeypatch):
    cluster = spark_at("local-cluster[2,1,1024]", {"spark.driver.extraJavaOptions": "-Xss8m"})
    on_spark = Experiment(Deployment(tmp_path / "spark home"), warehouse=cluster)
    on_duckdb = Experiment(Deployment(tmp_path / "duckdb"))
    shippers = [Shipper(experiment, Random(5)) for experiment in (on_spark, on_duckdb)]
    outcomes = {shipper: OutcomeShipper(shipper) for shipper in shippers}
    spark, duckdb = on_spark.home, on_duckdb.home
    for experiment in (on_spark, on_duckdb):
        experiment.logs["max_searches_per_user_hour"] = 2
        experiment.sections["queries"] = {"fold": list(ALIKE)}
        experiment.configure(max_revenue=60)
        experiment.become_a_marketplace()

    def load(*events, as_of):
        for shipper in shippers:
            for event in events:
                event(shipper)
            shipper.home.run("--force", as_of=as_of)
        on_spark.check(shippers[0].rows, as_of, outcomes[shippers[0]].rows)
        assert spark.live["version"] == duckdb.live["version"]
        assert spark.estimates() == duckdb.estimates()

    load(
        lambda s: s.late_file(None, 0),
        lambda s: s.late_file(None, 30),
        lambda s: outcomes[s].begin(),
        as_of=T,
    )
    assert len(executors()) == 2
    with an_executor_killed_during(spark, "int_searches"):
        load(
            lambda s: s.late_installs(None),
            lambda s: s.exclusion(None),
            lambda s: outcomes[s].restated(None),
            lambda s: s.earlier_first_row(None),
            lambda s: s.correction(list(s.content)[1:2]),
            as_of=T + timedelta(hours=1),
        )
    load(
        lambda s: outcomes[s].forget(None),
        lambda s: outcomes[s].early(None),
        lambda s: s.late_file(None, 2),
        lambda s: s.forget(list(s.content)[3:4]),
        as_of=T + timedelta(hours=1),
    )

    spellings = [search(text, 2, cohort="two") for text in SAMPLES]
    duckdb.write("spellings.csv", spellings)
    bucket.put("spellings.csv", spellings)
    on_spark.sections["sources"]["spellings"] = {"url": bucket.url}
    monkeypatch.delattr(Fetcher, "fetch")  # on the driver alone
    for experiment in (on_spark, on_duckdb):
        experiment.home.set_rules("maps,word,,1,")
        experiment.configure(name="pooled", capped_revenue_weight=0.25)
        experiment.home.run("--force", as_of=T + timedelta(hours=1))
        experiment.home.command("report")
    assert spark.live["version"] == duckdb.live["version"]
    assert len(duckdb.estimates("full")) > 50
    assert spark.estimates("full") == duckdb.estimates("full")


@pytest.fixture
def connect_server(tmp_path):
    port = free_port()
    conf = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
    }
    command = [Path(pyspark.__file__).parent / "bin" / "spark-submit", "--master", "local[2]"]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    command += [part for key, value in conf.items() for part in ("--conf", f"{key}={value}")]
    local = {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    with (tmp_path / "server.log").open("w") as log:
        server = subprocess.Popen(
            [*command, "spark-internal"],
            cwd=tmp_path,
            env=os.environ | local,
            stdout=log,
            stderr=log,
        )
    try:
        while server.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.5)
        yield f"sc://127.0.0.1:{port}"
    finally:
        spark_session.stop()
        server.kill()
        server.wait()


@pytest.mark.spark
@needs_java
def test_spark_connect_publishes_a_table(home, connect_server):
    home.configure(warehouse=spark_at(connect_server))
    home.write("log.csv", winning("maps", 3))
    home.write("large.csv", listings(20_000, 2, query="rare"))
    home.run()
    assert home.live["ad_loads"] == {"maps": 3}
    assert totals(home, "hourly")["T2", "revenue"] == pytest.approx((2e15, 2e15 * 0.99**0.5))


@pytest.mark.spark
@needs_java
def test_spark_learns_contexts_without_capped_revenue_and_checks_the_backend(home):
    settings = POOLED | {"policy": POOLED["policy"] | {"tie_break": 0.05}}
    home.configure(**settings, warehouse=spark_at("local[2]"))
    # In Poland a second ad brings nothing that the first would not have.
    capped = {"PL": 1, "DE": 0}
    rows = [
        row | {"capped_revenue": row["revenue"] * capped[row["country"]]} for row in two_screens()
    ]
    home.write("searches.csv", rows)
    place, earlier = Home(home.root), T - timedelta(hours=2)
    cohorts, exports = place.settings().cohorts.assignment(), Exports(place.exports)
    live = make_table("v1", {"tv": 2}, as_of=earlier, confirmed_at=earlier, assignment=cohorts)
    exports.keep(live)
    exports.set_live(live)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("elaal.hours.now", lambda: earlier)
        note_served(place)
    adaptive = {"cohort": "LAAL", "platform": "App", "country": "DE"}
    home.write("ignoring.csv", [search("tv", 5, **adaptive) for _ in range(30)])

    assert "The backend ignores the table. 0% of the 30 " in home.run("--force").err
    contexts = [{"platform": "web", "country": country} for country in capped]
    assert adaptive_loads(home, "never seen", {"platform": "app"}, *contexts) == [1, 1, 2]


def test_a_spark_that_cannot_start_is_explained_and_leaves_the_table(
    published, monkeypatch, tmp_path
):
    home, live = published, published.live

    for master in (f"spark://127.0.0.1:{free_port()}", f"sc://127.0.0.1:{free_port()}/;token=shh"):
        home.configure(warehouse=spark_at(master))
        message = home.run(expect=4).err
        assert "warehouse.spark.master" in message
        assert "shh" not in message

    home.configure(warehouse=spark_at("local[1]"))
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    assert "Java 17" in home.run(expect=2).err

    monkeypatch.setitem(sys.modules, "pyspark", None)
    assert "elaal[spark]" in home.run(expect=2).err

    assert home.live == live
    assert (home.root / "state" / "warehouse" / "history").exists()
