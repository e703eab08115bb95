import os
from datetime import timedelta

from elaal import hours
from elaal.console.up import housekeeping
from elaal.console.up.installation import Installation
from elaal.errors import UnavailableError


def test_it_is_due_once_a_day_and_a_failure_is_only_a_warning(tmp_path, monkeypatch):
    cutoffs, installation = [], Installation(tmp_path, tmp_path, "127.0.0.1", 0)

    def fail(_, before):
        cutoffs.append(before)
        raise UnavailableError("The database is locked.")

    monkeypatch.setattr(housekeeping, "tidy", fail)
    housekeeping.tidy_when_due(installation)
    os.utime(tmp_path / "tidied", ((hours.now() - timedelta(hours=25)).timestamp(),) * 2)
    for _ in range(2):
        housekeeping.tidy_when_due(installation)
    assert [(hours.now() - cutoff).days for cutoff in cutoffs] == [30]
