import os
from dataclasses import dataclass

import pyarrow.parquet as pq
import pytest

from elaal.intake.discovery import find_logs
from elaal.intake.job import Job
from elaal.intake.lake.files import Lake
from elaal.intake.lake.records import Reading
from elaal.intake.reading import read_logs
from elaal.quality import gx
from elaal.settings import LogSettings, Settings
from tests.support import Deployment

_OF_A_SOURCE = ("metrics", "dimensions", "holds", "select", "has_outcome_source")


@dataclass
class Intake:
    reading: Reading
    lake: Lake

    @property
    def rows(self):
        assert self.reading.status == "admitted", self.reading.reason
        files = (self.lake.batch_file(batch.id) for batch in self.reading.batches)
        return [row for file in files for row in pq.read_table(file).to_pylist()]

    def column(self, name):
        return [row[name] for row in self.rows]

    @property
    def totals(self):
        """Rows, conversions and revenue."""
        conversions, micros = self.column("conversion"), self.column("revenue_micros")
        return len(conversions), sum(conversions), sum(micros) / 1e6

    @property
    def notes(self):
        assert self.reading.status == "admitted", self.reading.reason
        return "\n".join(self.reading.notes)

    @property
    def refusal(self):
        assert self.reading.status == "rejected"
        return self.reading.reason


@pytest.fixture(scope="session")
def remembering_check():
    """Great Expectations, asked once about each frame: most files here hold the same values."""
    check, results = gx.check, {}

    def remembering(name, suite, frame):
        key = (tuple(expected.requirement for expected in suite), frame.to_csv())
        if key not in results:
            results[key] = check(name, suite, frame)
        return results[key]

    return remembering


@pytest.fixture(autouse=True)
def _remember_verdicts(monkeypatch, remembering_check):
    monkeypatch.setattr("elaal.quality.log_suite.check", remembering_check)


@pytest.fixture
def read(tmp_path_factory):
    """Takes one file through intake alone, with these settings of `logs` or of its source."""

    def read_one(content, name="log.csv", **settings):
        of_source = {key: settings.pop(key) for key in _OF_A_SOURCE if key in settings}
        home = Deployment(tmp_path_factory.mktemp("intake"))
        home.write(os.fsdecode(name), content)
        lake = Lake(home.root / "state")
        lake.create()
        (file,) = find_logs(home.logs)
        cohorts = Settings().cohorts.names
        job = Job(file, None, "", LogSettings(**settings), cohorts, lake, lake.state, **of_source)
        return Intake(*read_logs([job]), lake)

    return read_one
