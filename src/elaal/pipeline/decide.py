"""The third step: the policy turns the window's counts into ad loads."""

import json

from elaal.files import write_text
from elaal.pipeline import arm_means
from elaal.pipeline.run import Run
from elaal.policy import laal


def decide(run: Run) -> None:
    with run.step("decide") as record:
        window = run.window()
        queries, counts = arm_means.busy_queries(
            run.decision, window.arms, window.policy.min_searches
        )
        ad_loads = dict(zip(queries, laal.choose(counts, window.policy).tolist(), strict=True))
        write_text(run.table_file, json.dumps(ad_loads))
        record.queries = len(ad_loads)
