"""Fails a run for files that it could not ingest, apart from the steps that lead to the table."""

from elaal.alerts.incidents import of_failure
from elaal.errors import ElaalError, UsageError
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.lake.records import Status
from elaal.jobs.hourly.apply_overrides import rules_fault
from elaal.jobs.hourly.ingest import refuse_rejected_files
from elaal.runs.run import Run


def check_files(run: Run) -> None:
    with run.step("check_files") as record:
        fault = rules_fault(run.home, run.settings)
        try:
            refuse_rejected_files(run)
        except ElaalError as error:
            raise type(error)("\n".join(filter(None, (str(error), fault)))) from None
        with open_catalog(Lake(run.home.state)) as catalog:
            rejected = catalog.refused(Status.REJECTED)
        # A file fails one run only, but nothing has recovered while it stays unread.
        if rejected:
            record.incidents["check_files"] |= of_failure(
                f"Rejected files are still unread, {len(rejected):,} in all, such as "
                f"{next(iter(rejected))}. `elaal status` says why."
            )
        if fault:
            raise UsageError(fault)
