"""The third step: the policy turns the window's counts into ad loads."""

import json
from pathlib import Path

import pyarrow.parquet as pq

from elaal.files import write_text
from elaal.pipeline import arm_means
from elaal.pipeline.record import Window
from elaal.pipeline.run import Run
from elaal.policy import laal, pooled
from elaal.policy.counts import UNDECIDED


def decide(run: Run) -> None:
    with run.step("decide") as record:
        window = run.window()
        policy = window.policy
        if policy.name == "pooled":
            queries, history = pooled_history(run.decision, window)
            loads = pooled.choose(history, policy)
        else:
            queries, counts = arm_means.busy_queries(run.decision, window.arms, policy.min_searches)
            loads = laal.choose(counts, policy)
        decided = zip(queries, loads.tolist(), strict=True)
        ad_loads = {query: load for query, load in decided if load != UNDECIDED}
        write_text(run.table_file, json.dumps(ad_loads))
        record.queries = len(ad_loads)


def pooled_history(decision: Path, window: Window) -> tuple[list[str], pooled.History]:
    rows = pq.ParquetFile(decision / "fct_pooled_blocks.parquet", read_dictionary=["query"]).read()
    return pooled.history_of(rows, window.arms, window.policy.window_hours)
