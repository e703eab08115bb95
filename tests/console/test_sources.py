"""Which sources the Overview calls old."""

from datetime import timedelta

from elaal.console.tab.overview import _sources
from elaal.hours import hour_of
from elaal.settings import Settings
from tests.support import T


def test_a_source_that_ended_before_the_first_publish_is_only_history(set_clock):
    set_clock(T)
    ages = {"before": 500, "stopped": 50, "fed": 1}
    settings = Settings(sources={name: {"url": name} for name in ages})
    newest = {name: hour_of(T) - age for name, age in ages.items()}
    sources = _sources(newest, settings, launched=T - timedelta(hours=100))
    assert [source.name for source in sources if source.is_old] == ["stopped"]
