"""The third step: the policy turns the window's counts into ad loads."""

import json

from elaal.files import write_text
from elaal.policy import laal, pooled
from elaal.policy.counts import UNDECIDED
from elaal.runs import arrived, window_counts
from elaal.runs.run import Run


def decide(run: Run) -> None:
    with run.step("decide") as record:
        window = run.window()
        policy = window.policy
        if policy.name == "pooled":
            queries, history = window_counts.pooled_history(run.decision, window)
            loads = pooled.choose(history, policy, arrived.learn(run, window))
        else:
            queries, counts = window_counts.busy_queries(run.decision, window)
            loads = laal.choose(counts, policy)
        decided = zip(queries, loads.tolist(), strict=True)
        ad_loads = {query: load for query, load in decided if load != UNDECIDED}
        ad_loads = window_counts.by_spelling(run.decision, window, ad_loads)
        write_text(run.table_file, json.dumps(ad_loads))
        record.queries = len(ad_loads)
