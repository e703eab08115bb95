import os
import shutil
from unittest import mock

import pytest

# As the command does for itself. It must come before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support", "tests.experiment")

from elaal.store.exports import Exports  # noqa: E402
from tests.experiment import Experiment  # noqa: E402
from tests.serving.support import Valkey  # noqa: E402
from tests.support import Deployment, elaal, winning  # noqa: E402
from tests.webhook import listening  # noqa: E402


@pytest.fixture(autouse=True, scope="session")
def _no_real_deployment():
    """The developer's own home, Redis and webhook must never see a test."""
    for name in [name for name in os.environ if name.startswith("ELAAL_")]:
        del os.environ[name]
    # Nor may a proxy see a request that is meant for a test's own server.
    os.environ["no_proxy"] = ",".join(filter(None, [os.environ.get("no_proxy"), "127.0.0.1"]))


@pytest.fixture(autouse=True, scope="session")
def _quick_stack_walks():
    """dbt walks the stack 17 times in every build, only to name a module. Under pytest's deep
    stack that takes a fifth of a run."""
    finding = "dbt_common.behavior_flags.BehaviorFlagRendered._default_source"
    with mock.patch(finding, return_value="dbt"):
        yield


@pytest.fixture
def home(tmp_path):
    return Deployment(tmp_path / "home")


@pytest.fixture
def experiment(home):
    return Experiment(home)


@pytest.fixture
def exports(tmp_path):
    return Exports(tmp_path / "exports")


@pytest.fixture
def command(tmp_path):
    """Runs an elaal command with `tmp_path` as its home."""
    return lambda *arguments: elaal(*arguments, "--home", tmp_path)


@pytest.fixture
def valkey(tmp_path_factory):
    server = Valkey(tmp_path_factory.mktemp("valkey"))
    server.start()
    yield server
    server.kill()


@pytest.fixture
def set_clock(monkeypatch):
    return lambda moment: monkeypatch.setattr("elaal.hours.now", lambda: moment)


@pytest.fixture
def webhook():
    with listening() as server:
        yield server


@pytest.fixture(autouse=True)
def _no_wait_between_alerts(monkeypatch):
    monkeypatch.setattr("elaal.alerts.channels.sleep", lambda seconds: None)


@pytest.fixture(scope="session")
def _published_once(tmp_path_factory, _no_real_deployment):
    home = Deployment(tmp_path_factory.mktemp("published"))
    home.write("first.csv", winning("maps", 3))
    home.run()
    return home


@pytest.fixture
def published(_published_once, tmp_path):
    """A home of its own that has published maps: 3 at T, from `first.csv`."""
    return Deployment(shutil.copytree(_published_once.root, tmp_path / "home", dirs_exist_ok=True))


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "system":
            item.add_marker("system")
