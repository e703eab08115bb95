"""Has several workers read one large Parquet file, which is still admitted or rejected whole."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

from elaal.errors import DataError
from elaal.intake.file_reader import FileReader
from elaal.intake.job import Job
from elaal.intake.lake.records import Reading
from elaal.intake.reading import finish, refusal_noted
from elaal.intake.rows.tally import Tally

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers(Protocol):
    def map(self, work: Callable[[Task], Result], jobs: Sequence[Task]) -> Iterator[Result]: ...


def read_in_shards(workers: Workers, job: Job, reading: Reading) -> Reading:
    shards = [replace(job, known=None, shard=shard) for shard in range(reading.shards)]
    parts = list(workers.map(_read_shard, shards))
    (whole,) = workers.map(_put_together, [(job, replace(reading, shards=0), parts)])
    return whole


Part = tuple[Reading, Tally] | None


def _read_shard(job: Job) -> Part:
    file_reader = FileReader(job, Reading(job.file))
    try:
        file_reader.store(file_reader.chunks())
    except (DataError, FileNotFoundError):
        return None
    return file_reader.reading, file_reader.tally


def _put_together(task: tuple[Job, Reading, list[Part]]) -> Reading:
    job, reading, parts = task
    file_reader = FileReader(job, reading)
    with refusal_noted(reading):
        if None in parts:
            # An earlier part may settle what a later one cannot, such as the order of a date.
            file_reader.store(file_reader.chunks())
        else:
            for part, tally in filter(None, parts):
                file_reader.tally.add(tally)
                reading.batches += part.batches
                reading.retry_by(part.retry_at)
                # These are of the columns, which all parts share.
                reading.notes, reading.metrics = part.notes, part.metrics
            file_reader.tally.conclude(reading)
    reading.is_void = job.file.has_changed()
    finish(job, reading)
    return reading
