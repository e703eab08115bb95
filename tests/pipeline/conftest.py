import pytest

from tests.experiment import Experiment


@pytest.fixture
def experiment(home):
    return Experiment(home)
