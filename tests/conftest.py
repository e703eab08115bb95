import os

import pytest

pytest.register_assert_rewrite("tests.support", "tests.experiment")

from tests.support import Deployment  # noqa: E402


@pytest.fixture(autouse=True, scope="session")
def _no_real_deployment():
    """The developer's own home, Redis and webhook must never see a test."""
    for name in [name for name in os.environ if name.startswith("ELAAL_")]:
        del os.environ[name]


@pytest.fixture
def home(tmp_path):
    return Deployment(tmp_path / "home")
