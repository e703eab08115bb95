"""Where the policy gains and loses, by the values of the home's dimensions."""

from collections import Counter

from elaal.dimensions import OTHER
from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Estimate, Results
from elaal.evidence.verdict.by_dimension import ANALYSIS, compared_pair
from elaal.report import charts, cohorts
from elaal.report.page import Figure, Section, Skipped
from elaal.report.tables import pivot
from elaal.report.words import change, counted, interval, listed, shortened

_TITLE = "Dimensions"
_MOST_DRAWN, _MOST_NAMED = 12, 10


def losses(evidence: Evidence) -> list[str]:
    """Returns a paragraph that names the values with a clear loss of reward, if there are any."""
    lost = [effect for effect in _rewards(evidence.results) if effect.side_of(0) < 0]
    pair = compared_pair(evidence.comparisons)
    if not (lost and pair):
        return []
    named = [
        f"{shortened(_name(e))} ({change(e.estimate)}; {interval(e, change)})"
        for e in lost[:_MOST_NAMED]
    ]
    if more := lost[_MOST_NAMED:]:
        named.append(counted(len(more), "more value"))
    return [
        f"{pair.subject} clearly earns less reward than "
        f"{cohorts.label(pair.baseline, evidence.design)} in searches with "
        f"{listed(named, 'and')}. See {_TITLE}."
    ]


def by_value(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    pair = compared_pair(evidence.comparisons)
    if not (pair and results.find(ANALYSIS)):
        return Section(_TITLE, skipped=_left_out(results))
    rewards = _rewards(results)
    # Losses come first, then gains, and then the busiest values.
    drawn = sorted(rewards, key=lambda e: (e.side_of(0) >= 0, e.side_of(0) == 0))[:_MOST_DRAWN]
    role = cohorts.role(pair.subject, design)
    rows = [
        (_name(e), role if e.side_of(0) else "other", e)
        for e in results.select(ANALYSIS, outcome="reward")
        if e in drawn
    ]
    caption = "Reward" if len(drawn) == len(rewards) else "Reward, in the clearest and the busiest"
    figures = (
        [Figure(caption, charts.intervals(rows, "Change", number_format="+~%", width=420))]
        if rows
        else []
    )
    measure = (
        "Figures are per search, or per user where searches in a value clearly differ between the "
        "cohorts."
        if evidence.verdict.per_search
        else f"Figures are {'IPW totals' if evidence.comparisons.by_totals else 'per user'}."
    )
    return Section(
        _TITLE,
        text=[
            f"{cohorts.label(pair.subject, design)} against {cohorts.label(pair.baseline, design)} "
            f"within each value, over {evidence.period.verdict_days}. {measure} A coloured bar is "
            "a clear difference. A grey one may hide a loss as large as its left end."
        ],
        figures=figures,
        tables=pivot("Every value", "Searches with", results.select(ANALYSIS), _name, style=change),
        caveats=[
            "Each outcome's intervals hold for all values together, and allow for daily reading as "
            "the verdict's do. A search counts once in each dimension, so one loss can show in "
            "several."
        ],
        skipped=_left_out(results),
    )


def _rewards(results: Results) -> list[Estimate]:
    """Returns the effects on reward, from the value with the most users to that with the fewest."""
    return sorted(results.select(ANALYSIS, outcome="reward"), key=lambda effect: -(effect.n or 0))


def _name(effect: Estimate) -> str:
    dimension, _, value = (effect.group or "").partition("=")
    plain = {"": f"no {dimension}", OTHER: f"any rarer {dimension}"}
    return plain.get(value, f"{dimension} “{value}”")


def _left_out(results: Results) -> list[Skipped]:
    """Counts the values skipped for each reason, since there may be hundreds."""
    whole, values = [], Counter[str]()
    for key, why in results.skipped.items():
        analysis, _, part = key.partition("/")
        if analysis == ANALYSIS and "=" in part:
            values[why] += 1
        elif analysis == ANALYSIS:
            dimension, _, rare = part.partition("/")
            what = f"rare values of {dimension}" if rare else f"effects by {dimension or 'value'}"
            whole.append(Skipped(what, why))
    return whole + [Skipped(f"figures for {counted(n, 'value')}", why) for why, n in values.items()]
