"""Settings declare what they affect, and the fingerprints follow."""

from typing import Annotated

import pytest

from elaal import fingerprints
from elaal.metrics import Coverage
from elaal.settings import LogSettings, Settings, with_overrides
from elaal.settings.affects import Affects, require_declarations, values_affecting


def affected_by(*assignments):
    def both(settings):
        reading = fingerprints.ReadingFingerprint.of(settings).admitted
        return {"reading": reading, "history": fingerprints.of_history(settings, False, Coverage())}

    before, after = both(Settings()), both(with_overrides(Settings(), assignments))
    return [name for name in before if before[name] != after[name]]


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("logs.timezone=Asia/Tokyo", ["reading"]),
        ("logs.search_span_hours=3", ["history"]),
        ("policy.max_revenue=5", ["history"]),
        ("queries.fold=accents", ["history"]),
        ("cohorts.static.T2.ad_load=9", ["history"]),
        ("cohorts.adaptive.name=Other", ["reading", "history"]),
        ("cohorts.adaptive.share=0.5", []),
        ("policy.window_hours=5", []),
        ("logs.keep_days=30", []),
    ],
)
def test_a_setting_changes_only_the_fingerprints_that_it_declares(assignment, expected):
    assert affected_by(assignment) == expected


def test_a_new_setting_must_declare_what_it_affects_and_then_counts():
    class Forgetful(LogSettings):
        new: int = 1

    class Careful(LogSettings):
        new: Annotated[int, Affects.HISTORY] = 1

    with pytest.raises(TypeError, match=r"Forgetful\.new does not say what it affects"):
        require_declarations(Forgetful)
    require_declarations(Careful)
    assert values_affecting(Careful(), Affects.HISTORY) == {}
    assert values_affecting(Careful(new=2), Affects.HISTORY) == {"new": 2}
