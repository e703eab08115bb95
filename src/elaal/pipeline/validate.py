"""The fourth step: Great Expectations checks the new table."""

import json

from elaal.pipeline import arm_means
from elaal.pipeline.run import Run
from elaal.pipeline.validations import TABLE, keep_validations
from elaal.quality.table_suite import check_table


def validate(run: Run) -> None:
    with run.step("validate"):
        ad_loads = json.loads(run.table_file.read_bytes())
        searches = arm_means.searches_by_query(run.home, run.decision, ad_loads)
        refusal, result = check_table(ad_loads, searches, run.settings)
        keep_validations(run.home, {TABLE: result})
        if refusal:
            raise refusal
