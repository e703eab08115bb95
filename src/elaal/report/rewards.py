"""What each load earns on one query, as `elaal explain` and the tab show it."""

from typing import Any

from elaal.report.words import Style, in_currency

_LEAST_DECIMALS, _MOST_DECIMALS = 4, 10


def earnings(answer: dict[str, Any], kind: str) -> tuple[list[str], list[list[str]]]:
    """Returns headings, and a row for each arm, from an answer of `explain`.

    `kind` is `mean` or `estimated`. A stated reward follows its weighted parts.
    """
    if "reward" in answer:
        parts = [(p["label"], p["metric"], p["weight"]) for p in answer["reward"]["parts"]]
        parts.append(("reward", "reward", 1))
    else:
        prefix = "mean " if kind == "mean" else ""
        parts = [(prefix + metric, metric, 1) for metric in ("conversion", "revenue")]
    style = score_style(answer)
    rows = [
        [style(w * arm[f"{kind}_{metric}"]) for _, metric, w in parts] for arm in answer["arms"]
    ]
    return [heading for heading, _, _ in parts], rows


def score_style(answer: dict[str, Any], sign: str = "") -> Style:
    """Returns the style of amounts per search, with more decimals for a small stated reward."""
    decimals, currency = _LEAST_DECIMALS, None
    if "reward" in answer:
        currency = answer["reward"]["currency"]
        rewards = (arm.get("estimated_reward", arm["mean_reward"]) for arm in answer["arms"])
        largest = max(map(abs, rewards))
        while 0 < largest * 10**decimals < 100 and decimals < _MOST_DECIMALS:
            decimals += 1
    return in_currency(currency, lambda value: f"{value:{sign}.{decimals}f}".replace("-", "−"))
