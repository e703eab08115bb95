"""The Airflow that lives in a home's `state/airflow/`: its settings, secrets and database.

A user's own settings go in its `airflow.cfg`. Deleting the folder loses the history of runs and
gives a new password, but leaves the table alone. The login travels as plain HTTP, so reach it from
another machine through an SSH tunnel to the same port number.
"""

import json
import os
import secrets
from base64 import urlsafe_b64encode
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import URL

from elaal.errors import UnavailableError
from elaal.files import bundled, write_json, write_text

LOOPBACK = "127.0.0.1"
USERNAME = "admin"
_EVERY_INTERFACE = "0.0.0.0"


def loopback() -> str:
    """Returns the loopback address, as Airflow's `hostname_callable`.

    Airflow's own asks DNS, and may name another machine.
    """
    return LOOPBACK


@dataclass(frozen=True)
class Installation:
    home: Path
    folder: Path
    host: str
    port: int

    @property
    def url(self) -> str:
        return f"http://{self._reachable_at}:{self.port}"

    @property
    def _reachable_at(self) -> str:
        return LOOPBACK if self.host == _EVERY_INTERFACE else self.host

    @property
    def password(self) -> str:
        return self._secret("passwords.json", USERNAME, secrets.token_urlsafe(15))

    @property
    def needs_migration(self) -> bool:
        marker = self.folder / "migrated"
        is_current = marker.exists() and marker.read_text() == version("apache-airflow-core")
        return not (is_current and self._database.exists())

    def mark_migrated(self) -> None:
        write_text(self.folder / "migrated", version("apache-airflow-core"))

    def prepare(self) -> None:
        self.folder.mkdir(exist_ok=True)
        self.folder.chmod(0o700)
        # Left to itself Airflow would write today's paths here, and the home could never move.
        if not (self.folder / "airflow.cfg").exists():
            write_text(self.folder / "airflow.cfg", "# Your own Airflow settings go here.\n")

    def log_of(self, component: str) -> Path:
        return self.folder / f"{component}.log"

    def environment(self) -> dict[str, str]:
        """Returns the environment for Airflow's processes.

        The user's own AIRFLOW variables are left out: they may name a production database.
        """
        of_another = ("AIRFLOW", "ELAAL_PYTHON", "ELAAL_QUEUE")
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(of_another)}
        unproxied = inherited.get("no_proxy") or inherited.get("NO_PROXY")
        direct = filter(None, [unproxied, self._reachable_at])
        return inherited | {
            "ELAAL_HOME": str(self.home),
            "AIRFLOW_HOME": str(self.folder),
            "no_proxy": ",".join(direct),
            **{f"AIRFLOW__{key.upper()}": value for key, value in self._settings().items()},
        }

    @property
    def _database(self) -> Path:
        return self.folder / "airflow.db"

    def _settings(self) -> dict[str, str]:
        def key(name: str) -> str:
            return self._secret("keys.json", name, urlsafe_b64encode(os.urandom(32)).decode())

        return {
            "api__base_url": "/" if self.host == _EVERY_INTERFACE else self.url,
            "api__enable_swagger_ui": "false",  # that page fetches its scripts from a CDN
            "api__host": self.host,
            "api__instance_name": "elaal",
            "api__port": str(self.port),
            "api__secret_key": key("api"),
            "api_auth__jwt_secret": self._secret("keys.json", "jwt", secrets.token_urlsafe(64)),
            "core__dags_are_paused_at_creation": "false",
            "core__dags_folder": str(bundled("dags")),
            "core__execution_api_server_url": f"{self.url}/execution/",
            "core__fernet_key": key("fernet"),
            "core__hostname_callable": f"{__name__}.{loopback.__name__}",
            "core__load_examples": "false",
            "core__parallelism": "4",
            "core__plugins_folder": str(bundled("plugins")),
            "core__simple_auth_manager_passwords_file": str(self.folder / "passwords.json"),
            "core__simple_auth_manager_users": f"{USERNAME}:admin",
            "dag_processor__dag_bundle_storage_path": str(self.folder / "bundles"),
            # The files change only with elaal itself, and each parse leaves a log.
            "dag_processor__min_file_process_interval": "600",
            "database__sql_alchemy_conn": str(URL.create("sqlite", database=str(self._database))),
            "logging__colored_console_log": "false",
            "logging__namespace_levels": "http.access=WARNING",
            # So that a task which Ctrl-C cut short is soon tried again.
            "scheduler__orphaned_tasks_check_interval": "30",
            "scheduler__scheduler_idle_sleep_time": "0.5",
            "scheduler__task_instance_heartbeat_timeout": "90",
        }

    def _secret(self, file_name: str, name: str, if_new: str) -> str:
        file = self.folder / file_name
        try:
            kept = dict(json.loads(file.read_bytes())) if file.exists() else {}
        except (ValueError, TypeError):
            raise UnavailableError(f"{file} is damaged. Delete it to get a new one.") from None
        if name not in kept:
            kept[name] = if_new
            write_json(file, kept)
            file.chmod(0o600)
        return str(kept[name])
