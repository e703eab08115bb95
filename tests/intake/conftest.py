import os
from dataclasses import dataclass

import pyarrow.parquet as pq
import pytest

from elaal.intake.catalog import Reading
from elaal.intake.discovery import find_logs
from elaal.intake.lake import Lake
from elaal.intake.reading import Job, read_log
from elaal.settings import LogSettings, Settings
from tests.support import Deployment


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
    def refusal(self):
        assert self.reading.status == "rejected"
        return self.reading.reason


@pytest.fixture
def read(tmp_path_factory):
    """Takes one file through intake alone, with these `logs` settings."""

    def read_one(content, name="log.csv", **settings):
        home = Deployment(tmp_path_factory.mktemp("intake"))
        home.write(os.fsdecode(name), content)
        lake = Lake(home.root / "state")
        lake.create()
        (file,) = find_logs(home.logs)
        cohorts = Settings().cohorts.names
        job = Job(file, None, "", LogSettings(**settings), cohorts, lake, lake.state)
        return Intake(read_log(job), lake)

    return read_one
