import json
from typing import NamedTuple

import pytest

from elaal.cli import main
from elaal.store.exports import Exports
from tests.serving.support import Valkey


@pytest.fixture(autouse=True)
def no_outside_stores(monkeypatch):
    for variable in ("ELAAL_HOME", "ELAAL_REDIS_URL", "ELAAL_SOURCE"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def valkey(tmp_path_factory):
    server = Valkey(tmp_path_factory.mktemp("valkey"))
    server.start()
    yield server
    server.kill()


@pytest.fixture
def exports(tmp_path):
    return Exports(tmp_path / "exports")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def command(tmp_path, capsys):
    """Runs an elaal command with `tmp_path` as its home."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([*arguments, "--home", str(tmp_path)])
        return Outcome(ended.value.code, *capsys.readouterr())

    return run
