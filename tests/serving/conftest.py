import pytest

from elaal.store.exports import Exports
from tests.serving.support import Valkey
from tests.support import elaal


@pytest.fixture
def valkey(tmp_path_factory):
    server = Valkey(tmp_path_factory.mktemp("valkey"))
    server.start()
    yield server
    server.kill()


@pytest.fixture
def exports(tmp_path):
    return Exports(tmp_path / "exports")


@pytest.fixture
def command(tmp_path):
    """Runs an elaal command with `tmp_path` as its home."""
    return lambda *arguments: elaal(*arguments, "--home", tmp_path)
