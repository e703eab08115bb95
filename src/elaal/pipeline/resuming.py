"""What a run needs when its steps may be started again, hours apart, as in Airflow."""

from elaal.home import Home
from elaal.intake.catalog import Status, open_catalog
from elaal.intake.lake import Lake
from elaal.pipeline.ingest import refuse_rejected_files
from elaal.pipeline.run import Run


def refuse_files_still_rejected(run: Run) -> None:
    """Of the files that this run rejected, those that nobody has mended or removed since."""
    with open_catalog(Lake(run.home.state)) as catalog:
        rejected = catalog.refused(Status.REJECTED)
    record = run.record()
    newest = {file.file: file for file in record.files if file.file in rejected}
    refuse_rejected_files(record.model_copy(update={"files": list(newest.values())}))


def sweep_abandoned_runs(home: Home) -> None:
    """A failed run keeps its folder, so that it can be resumed; this bounds how many pile up."""
    Run.named(home, "").discard()
