import pytest

from elaal.home import Home
from elaal.market import write_logs
from tests.replay.simulated import HOURS, SETTINGS, SHAPE
from tests.support import Deployment


@pytest.fixture(scope="module")
def simulated_home(tmp_path_factory):
    """A home that has published a table of `pooled` at T, from a market whose truth is known."""
    home = Deployment(tmp_path_factory.mktemp("home"))
    home.configure(**SETTINGS)
    write_logs(home.logs, Home(home.root).settings(), HOURS, SHAPE, ad_loads={})
    home.run()
    return home
