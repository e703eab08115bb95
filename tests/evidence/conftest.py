import pytest

from tests.evidence import experiment
from tests.support import Deployment


@pytest.fixture(scope="session")
def searches():
    return experiment.draw_searches()


@pytest.fixture(scope="session")
def deployment(searches, tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("experiment"))
    home.configure(**experiment.SETTINGS)
    experiment.listings(searches).to_parquet(home.logs / "listings.parquet")
    brands = "".join(f"{query},own-{query}\n" for query in experiment.BRANDS)
    (home.root / "brands.csv").write_text(f"query,app_id\n{brands}")
    home.run(as_of="latest")
    return home


@pytest.fixture(scope="session")
def report(deployment):
    return deployment.command("report", "--json").json
