"""docker-compose.yaml without a Docker engine: validated, then run as local processes."""

import os
import re
import shutil
import signal
import tempfile
from contextlib import ExitStack, contextmanager
from graphlib import TopologicalSorter
from pathlib import Path

import httpx
import pytest
import yaml

from elaal import hours
from tests.manual.support import code_block
from tests.support import REPOSITORY, Deployment, free_port, unpacked_wheel, winning
from tests.system.support import (
    ALL_GREEN,
    Airflow,
    background,
    execute,
    plain_environment,
    wait_for,
)

FILES = ["docker-compose.yaml", "docker-compose.proxy.yaml"]
SECRETS = ["POSTGRES_PASSWORD", "REDIS_PASSWORD", "AIRFLOW_ADMIN_PASSWORD"]
SECRETS += ["AIRFLOW_SECRET_KEY", "AIRFLOW_JWT_SECRET", "AIRFLOW_FERNET_KEY"]


def require(program, search_path=None):
    return shutil.which(program, path=search_path) or pytest.skip(f"{program} is not installed")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """The compose file, the `.env` that the docs make, and no more than the image would hold."""
    require("docker-compose")
    require("openssl")
    folder = tmp_path_factory.mktemp("compose")
    copies = re.findall(r"^COPY (.+) \S+$", (REPOSITORY / "Dockerfile").read_text(), re.M)
    for name in [*" ".join(copies).split(), *FILES, ".env.example"]:
        copy = shutil.copytree if (REPOSITORY / name).is_dir() else shutil.copyfile
        copy(REPOSITORY / name, folder / name)
    # The last line stands for a user who is not root, as the docs ask.
    script = (
        code_block("guides/deploying.md", "sh", "openssl") + "echo ELAAL_OWNER=1001:1001 >> .env"
    )
    execute("sh", "-ec", script, cwd=folder)
    return folder


def resolve(checkout, check=True, **variables):
    environment = {"PATH": os.environ["PATH"], **variables}
    return execute("docker-compose", "config", cwd=checkout, env=environment, check=check)


def test_the_file_follows_the_compose_specification():
    schema = ["--builtin-schema", "vendor.compose-spec", *FILES]
    checked = execute("check-jsonschema", *schema, env=plain_environment(), cwd=REPOSITORY)
    assert "ok" in checked.stdout


@pytest.mark.parametrize("secret", SECRETS)
def test_nothing_starts_without_a_secret(checkout, secret):
    refusal = resolve(checkout, check=False, **{secret: ""})

    assert refusal.returncode != 0
    assert "set it in .env" in refusal.stderr
    assert f"\n{secret}=\n" in (REPOSITORY / ".env.example").read_text()


def test_services_are_not_root_are_checked_and_stay_on_loopback(checkout):
    services = yaml.safe_load(resolve(checkout).stdout)["services"]

    assert {s["user"] for s in services.values()} == {"1001:1001", "postgres", "redis"}
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["init"]
    ports = sorted(port for service in services.values() for port in service.get("ports", []))
    assert ports == ["127.0.0.1:8000:8000/tcp", "127.0.0.1:8080:8080/tcp"]


def test_airflows_address_follows_its_port(checkout):
    scheduler = yaml.safe_load(resolve(checkout, AIRFLOW_PORT="81").stdout)["services"]["scheduler"]
    assert scheduler["environment"]["AIRFLOW__API__BASE_URL"] == "http://127.0.0.1:81"


def test_its_commands_publish_a_scheduled_run_and_serve_it_from_redis(checkout, tmp_path):
    require("redis-server")
    home = Deployment(checkout / "home")
    home.write("log.csv", winning("maps", 2, timestamp=hours.iso(hours.start_of(this_hour() - 1))))
    ports = {port: free_port() for port in (5432, 6379, 8000, 8080)}
    places = {"/var/lib/elaal": home.root, "/opt/elaal": checkout, "--dir /data": "--dir ."}
    places |= {f"@{name}:": "@127.0.0.1:" for name in ("postgres", "redis")}
    places |= {"//api-server:": "//127.0.0.1:", "0.0.0.0": "127.0.0.1", "$$": "$"}
    pattern = "|".join([*map(re.escape, places), *(rf"\b{port}\b" for port in ports)])
    places |= {str(port): local for port, local in ports.items()}

    def local(text):
        return re.sub(pattern, lambda match: str(places[match[0]]), str(text))

    proxied = {"AIRFLOW_ORIGIN": "http://127.0.0.1:8080", "AIRFLOW_PATH": "/team"}
    resolved = resolve(checkout, COMPOSE_FILE=":".join(FILES), **proxied)
    services = yaml.safe_load(resolved.stdout)["services"]
    image = plain_environment() | {"PYTHONPATH": str(unpacked_wheel(checkout, tmp_path / "wheel"))}
    image["PATH"] += f"{os.pathsep}{postgres_programs()}"

    def options(name):
        own = {key: local(value) for key, value in services[name]["environment"].items()}
        return {"env": image | own, "cwd": tmp_path}

    def is_healthy(name):
        kind, *check = map(local, services[name]["healthcheck"]["test"])
        command = ["sh", "-c", *check] if kind == "CMD-SHELL" else check
        assert running[name].poll() is None, (tmp_path / f"{name}.log").read_text()[-5000:]
        return execute(*command, check=False, **options(name)).returncode == 0

    needs = {name: service.get("depends_on", {}) for name, service in services.items()}
    with ExitStack() as stack:
        running = {}
        for name in TopologicalSorter(needs).static_order():
            for other, need in needs[name].items():
                if need["condition"] == "service_healthy":
                    wait_for(lambda other=other: is_healthy(other), other)
                else:
                    assert running[other].wait() == 0, (tmp_path / f"{other}.log").read_text()
            log = tmp_path / f"{name}.log"
            if name == "postgres":
                server = postgres(ports[5432], log, options(name)["env"])
            else:
                server = background(
                    *map(local, services[name]["command"]), log=log, **options(name)
                )
            running[name] = stack.enter_context(server)

        password = services["init"]["environment"]["ADMIN_PASSWORD"]
        airflow = Airflow(f"http://127.0.0.1:{ports[8080]}/team", password)
        assert airflow.outcome(airflow.first_run("scheduled")) == ("success", ALL_GREEN)
        for name in services.keys() - {"init"}:
            wait_for(lambda name=name: is_healthy(name), name)

        decision = httpx.get(
            f"http://127.0.0.1:{ports[8000]}/v1/decide",
            params={"user_id": "user1", "query": "Maps"},
            trust_env=False,
        ).json()
        assert (decision["ad_load"], decision["reason"]) == (2, "policy")
        assert home.live["version"] in airflow.http.get("/elaal/").text
        assert [file.name for file in home.logs.iterdir()] == ["log.csv"]


def this_hour():
    return hours.hour_of(hours.now())


def postgres_programs():
    debians = [str(folder) for folder in Path("/usr/lib/postgresql").glob("*/bin")]
    return Path(require("initdb", os.pathsep.join([*debians, os.environ["PATH"]]))).parent


@contextmanager
def postgres(port, log, environment):
    """What the official image does with its POSTGRES_ variables."""
    with tempfile.TemporaryDirectory() as folder:
        options = {"env": environment, "cwd": folder}
        Path(folder, "password").write_text(environment["POSTGRES_PASSWORD"])
        if os.geteuid() == 0:  # which Postgres refuses to run as
            options["user"] = "postgres"
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, "postgres")
        login = ["-U", environment["POSTGRES_USER"], "--pwfile=password", "--auth=scram-sha-256"]
        execute("initdb", "-D", "data", "-E", "UTF8", "--no-locale", "--no-sync", *login, **options)
        create = f"create database {environment['POSTGRES_DB']}\n"
        execute("postgres", "--single", "-D", "data", "postgres", input=create, **options)
        listen = ["-h", "127.0.0.1", "-p", str(port), "-k", ""]
        with background("postgres", "-D", "data", *listen, log=log, **options) as server:
            yield server
            server.send_signal(signal.SIGQUIT)  # a kill would leave its shared memory behind
            server.wait()
