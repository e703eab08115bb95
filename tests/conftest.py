import os

import pytest

# As the command does for itself. It must come before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support", "tests.experiment")

from elaal.store.exports import Exports  # noqa: E402
from tests.experiment import Experiment  # noqa: E402
from tests.serving.support import Valkey  # noqa: E402
from tests.support import Deployment, elaal  # noqa: E402
from tests.webhook import listening  # noqa: E402


@pytest.fixture(autouse=True, scope="session")
def _no_real_deployment():
    """The developer's own home, Redis and webhook must never see a test."""
    for name in [name for name in os.environ if name.startswith("ELAAL_")]:
        del os.environ[name]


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
def webhook():
    with listening() as server:
        yield server
