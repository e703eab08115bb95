"""Starts Spark, or connects to it, with all of its files inside the home."""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from pyspark import SparkContext
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from elaal.errors import UnavailableError, UsageError
from elaal.files import write_text
from elaal.settings.warehouse import SparkSettings

_DEFAULT_PORTS = {"spark": 7077, "sc": 15002}
_CONNECT_SECONDS = 10
_CONNECT_RETRIES = 5
_SQL_SETTINGS = {
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.ansi.enabled": "true",
    # The lake's older batches lack a column. Otherwise any one file would speak for all.
    "spark.sql.parquet.mergeSchema": "true",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
}
_JAVA_OPTIONS = "spark.driver.extraJavaOptions"
# A driver only plans, and Java's optimising compiler would take more time than that does.
_QUICK_JAVA = ["-XX:TieredStopAtLevel=1", "-XX:ReservedCodeCacheSize=256m"]
_LOOPBACK = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
_LOG_TO_FILE = """\
rootLogger.level = warn
rootLogger.appenderRef.file.ref = file
logger.globs.name = org.apache.spark.sql.execution.streaming
logger.globs.level = error
appender.file.type = File
appender.file.name = file
appender.file.append = false
appender.file.fileName = ${sys:elaal.spark.folder}/spark.log
appender.file.layout.type = PatternLayout
appender.file.layout.pattern = %d %p %c{1}: %m%n
"""


@dataclass(frozen=True)
class Site:
    settings: SparkSettings
    folder: Path
    """The folder for Spark's scratch files and its log."""

    @property
    def is_remote(self) -> bool:
        return self.settings.master.startswith("sc://")


_running: tuple[Site, SparkSession] | None = None


def session_at(site: Site) -> SparkSession:
    """Returns the process's one Spark session, which dbt finds too, and starts it if needed.

    The session is kept, since a start takes many seconds.
    """
    global _running
    if _running is None or _running[0] != site:
        stop()
        _check_reachable(site.settings.master)
        try:
            _running = site, (_connect(site) if site.is_remote else _launch(site))
        except UsageError:
            raise
        except Exception as error:  # py4j, gRPC and pyspark share no base class
            stop()
            raise UnavailableError(
                f"Spark did not start on {_shown(site.settings.master)}: {first_line(error)} "
                f"Check warehouse.spark in elaal.yaml, and see {site.folder / 'spark.log'}."
            ) from None
    return _running[1]


@atexit.register
def stop() -> None:
    """Ends the session and its JVM, so that the next can have other settings."""
    global _running
    if _running:
        with suppress(Exception):  # it may have died already
            _running[1].stop()
        _running = None
    for variable in ("SPARK_REMOTE", "SPARK_CONNECT_MODE_ENABLED"):
        os.environ.pop(variable, None)
    if gateway := SparkContext._gateway:
        gateway.shutdown()
        jvm: subprocess.Popen[bytes] = gateway.proc
        jvm.communicate()  # it exits when its standard input closes
        SparkContext._gateway = SparkContext._jvm = None


def first_line(error: BaseException) -> str:
    message = error.getMessage() if isinstance(error, PySparkException) else ""
    lines = [line for line in (message or str(error)).splitlines() if line.strip()]
    return " ".join(lines[:2])[:500]


def _connect(site: Site) -> SparkSession:
    os.environ["SPARK_REMOTE"] = site.settings.master
    from pyspark.sql.connect.client.retries import DefaultPolicy

    # dbt asks for Hive support with every statement, which is the server's own affair.
    warnings.filterwarnings("ignore", "Failed to set spark.sql.catalogImplementation")
    session = SparkSession.builder.getOrCreate()
    # By default each call to a server that has died would be retried for ten minutes.
    session.client.set_retry_policies([DefaultPolicy(max_retries=_CONNECT_RETRIES)])
    for key, value in (site.settings.conf | _SQL_SETTINGS).items():
        session.conf.set(key, value)
    return session


def _launch(site: Site) -> SparkSession:
    master, folder = site.settings.master, site.folder
    java_home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=f"{java_home}/bin" if java_home else None):
        raise UsageError(
            "warehouse.engine is spark, which needs Java 17 or later, and none was found. Install "
            "it, and put it on PATH or name it in JAVA_HOME."
        )
    (folder / "scratch").mkdir(parents=True, exist_ok=True)
    write_text(folder / "log4j2.properties", _LOG_TO_FILE)
    conf = {
        "spark.sql.catalogImplementation": "in-memory",
        "spark.sql.warehouse.dir": str(folder / "unused"),
        # Beyond 32 hours, Spark would list their folders in a job, with a task for each.
        "spark.sql.sources.parallelPartitionDiscovery.threshold": "10000",
        "spark.hadoop.mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",
        "spark.driver.memory": "2g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    if master.startswith("local"):
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
        conf |= _LOOPBACK | {"spark.sql.shuffle.partitions": str(2 * (os.cpu_count() or 1))}
    conf |= site.settings.conf | _SQL_SETTINGS | {_JAVA_OPTIONS: _java_options(site)}
    builder = SparkSession.Builder().master(master).appName("elaal")
    return builder.config(map=dict(conf)).getOrCreate()


def _java_options(site: Site) -> str:
    """Returns the driver's Java options. The user's own come last, and so prevail."""
    places = {
        "elaal.spark.folder": site.folder,
        "java.io.tmpdir": site.folder / "scratch",
        "log4j2.configurationFile": (site.folder / "log4j2.properties").as_uri(),
    }
    options = [f'"-D{key}={value}"' for key, value in places.items()]
    is_its_own_executor = site.settings.master.partition("[")[0] == "local"
    options += [] if is_its_own_executor else _QUICK_JAVA
    return " ".join([*options, site.settings.conf.get(_JAVA_OPTIONS, "")])


def _check_reachable(master: str) -> None:
    """Raises an error if nothing answers at `master`. Spark itself would retry for minutes."""
    scheme, _, hosts = master.partition("://")
    if scheme not in _DEFAULT_PORTS:
        return
    for host in hosts.split("/")[0].split(","):
        with suppress(OSError, ValueError):
            address = urlsplit(f"//{host}")
            port = address.port or _DEFAULT_PORTS[scheme]
            socket.create_connection((address.hostname, port), _CONNECT_SECONDS).close()
            return
    raise UnavailableError(
        f"Nothing answers at {_shown(master)}. Start Spark there, or correct "
        "warehouse.spark.master in elaal.yaml."
    )


def _shown(master: str) -> str:
    """Returns the address without the token that Spark Connect carries after a semicolon."""
    return master.partition(";")[0]
