"""The fourth step: Great Expectations checks the new table."""

import json

from elaal.quality.table_suite import check_table
from elaal.runs import window_counts
from elaal.runs.run import Run
from elaal.runs.suite_results import TABLE, keep_results


def validate(run: Run) -> None:
    with run.step("validate"):
        ad_loads = json.loads(run.table_file.read_bytes())["ad_loads"]
        searches = window_counts.searches_by_query(run.home, run.decision, ad_loads)
        refusal, result = check_table(ad_loads, searches, run.settings)
        keep_results(run.home, {TABLE: result})
        if refusal:
            raise refusal
