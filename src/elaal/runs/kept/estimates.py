"""The pooled policy's estimates for one query. Fitting them takes too long for a page.

So a run keeps them all, for the versions that people look at. Any other's are fitted again.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from elaal.files import replacing
from elaal.metrics import Metric
from elaal.policy import pooled
from elaal.policy.pooled.guidance import Trust
from elaal.policy.pooled.history import Floats
from elaal.policy.spellings import folder
from elaal.runs.kept import arrived, window_counts
from elaal.runs.record import Window

_FILE = "estimates.npz"


class Estimates(NamedTuple):
    means: dict[Metric, Floats]
    """The estimated mean of each of the policy's metrics, by arm."""
    covariances: dict[Metric, Floats]
    """Their covariances, by arm and arm."""
    is_tried: list[bool]
    trust: dict[str, float] | None
    """The trust in expected revenue, if the logs have any."""


def keep(
    decision: Path, queries: list[str], history: pooled.History, posteriors: pooled.Posteriors
) -> None:
    with replacing(decision / _FILE) as draft, draft.open("wb") as file:
        np.savez(file, **_arrays(queries, history, posteriors))


def discard(decision: Path) -> None:
    """Deletes a version's estimates, and its challenger's.

    They are many times the size of all else that a version keeps.
    """
    for file in decision.rglob(_FILE):
        file.unlink()


def of_query(decision: Path, window: Window, key: str) -> Estimates:
    try:
        with np.load(decision / _FILE) as kept:
            return _pick(kept, window, key)
    except (OSError, EOFError, ValueError, BadZipFile):
        queries, history = window_counts.pooled_history(decision, window)
        posteriors = pooled.estimate(history, arrived.read(decision, window))
        return _pick(_arrays(queries, history, posteriors), window, key)


def _arrays(
    queries: list[str], history: pooled.History, posteriors: pooled.Posteriors
) -> dict[str, Any]:
    trust = posteriors.guidance.trust if posteriors.guidance else Trust()
    facts = [queries, posteriors.is_tried.tolist(), trust._asdict() if history.expected else None]
    return {
        "means": np.array([posteriors.mean({metric: 1}) for metric in history.metrics]),
        "covariances": np.array([posteriors.covariance({m: 1}) for m in history.metrics]),
        "facts": np.array(json.dumps(facts).encode()),
    }


def _pick(arrays: Mapping[str, Any], window: Window, key: str) -> Estimates:
    queries, is_tried, trust = json.loads(arrays["facts"].item())
    folding = folder(window.fold)
    query = list(map(folding, queries)).index(folding(key))
    means, covariances = (
        dict(zip(window.policy.metrics, arrays[name][..., query], strict=True))
        for name in ("means", "covariances")
    )
    return Estimates(means, covariances, is_tried, trust)
