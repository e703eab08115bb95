"""Pages say that they rest on simulated logs for as long as any of those count."""

from elaal.home import Home
from elaal.market import FILE_PREFIX
from elaal.runs.provenance import rests_on_simulated_logs
from tests.support import winning


def test_rows_of_ones_own_do_not_hide_simulated_ones(published):
    assert not rests_on_simulated_logs(Home(published.root))
    simulated = published.write(f"{FILE_PREFIX}day.csv", winning("maps", 3))
    published.run()
    assert "simulated logs" in (published.root / "reports/hourly/latest/index.html").read_text()
    published.command("forget", simulated.name)
    assert not rests_on_simulated_logs(Home(published.root))
