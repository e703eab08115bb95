"""The table and the chart under the opening sentences, and the queries behind the gain."""

from dataclasses import replace

from elaal.evidence.analyses import Evidence
from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict import by_day, by_query
from elaal.evidence.verdict.gains import Gains
from elaal.report import daily_charts
from elaal.report.claims import READ_UNCAPPED, reward_sentence, tone
from elaal.report.full.amounts import always, currency_of, name_of, signed, unit_of
from elaal.report.page import Cell, Figure, Grid, Section
from elaal.report.skipped import skipped
from elaal.report.tables import cell
from elaal.report.words import change, listed, query_name, whole


def first_screen(evidence: Evidence) -> Section | None:
    """Returns the small table and the chart of the gain, or None where no gain is given."""
    results, design, gains = evidence.results, evidence.design, evidence.gains
    if gains is None or not (days := results.select(by_day.ANALYSIS)):
        return None
    totals = results.select("gain_total", term=gains.pair.subject)
    totals.sort(key=lambda total: total.outcome != gains.outcome)
    rows: list[list[str | Cell]] = []
    for total in totals:
        relative = results.find("gain_relative", term=total.term, outcome=total.outcome)
        # Under a goal, the reward rests on a weight that the policy does not use.
        if (relative or total.estimate) and (total.outcome != "reward" or total is totals[0]):
            gain = replace(cell(total, signed(total.outcome, design)), tone=tone(total, design))
            rows.append([_heading(total.outcome, design), gain, cell(relative, change)])
    unit = currency_of(gains.outcome, design) or unit_of(gains.outcome, design)
    chart = daily_charts.gain(days, tone(days[-1], design), evidence.period)
    return Section(
        "",
        figures=[Figure(f"The gain so far in {unit}, with its interval", chart)],
        tables=[
            Grid(f"The policy against {always(gains.load)}", ["", "Difference", "In percent"], rows)
        ],
        caveats=[_basis(gains)],
    )


def queries(evidence: Evidence) -> Section:
    results, design, gains = evidence.results, evidence.design, evidence.gains
    title, missing = "Queries that gain and lose", skipped(results, by_query.ANALYSIS)
    if gains is None or missing:
        return Section(title, skipped=missing)
    loads = {e.group: e.estimate for e in results.select(by_query.ANALYSIS, outcome="ad_load")}
    found = results.select(by_query.ANALYSIS, outcome=gains.outcome)

    def table(caption: str, estimates: list[Estimate]) -> list[Grid]:
        rows: list[list[str | Cell]] = [
            [
                query_name(e.group or ""),
                cell(e, signed(e.outcome, design)),
                f"{loads[e.group]:.1f}",
                whole(e.n or 0),
            ]
            for e in estimates
        ]
        headers = ["Query", _heading(gains.outcome, design), "Ads", "Searches"]
        return [Grid(caption, headers, rows)] if rows else []

    gaining = table("It gains most on", [e for e in found if e.estimate > 0])
    losing = table("It loses most on", [e for e in found[::-1] if e.estimate < 0])
    text = (
        f"These are the policy's gains over {always(gains.load)} on the busiest queries, beside "
        "the mean number of ads that it showed. Each estimate is pulled toward what other queries "
        "show, so that lucky queries do not lead the list."
    )
    if not (gaining and losing):
        text += f" No query is estimated to {'lose' if gaining else 'gain'}."
    return Section(title, text=[text], tables=gaining + losing)


def _heading(outcome: str, design: Design) -> str:
    name = name_of(outcome)
    if outcome == "reward" and design.policy.reward is None:
        name += ", in conversions"
    return name[0].upper() + name[1:]


def _basis(gains: Gains) -> str:
    design = gains.design
    parts = []
    if gains.outcome == "reward":
        parts.append(reward_sentence(design))
    else:
        parts.append(f"Since it has a goal, the policy is judged by {name_of(gains.outcome)}.")
    if design.coverage.derived_metrics:
        parts.append(READ_UNCAPPED)
    parts.append(f"The baseline is the users of {listed(gains.baseline_cohorts, 'and')}.")
    return " ".join(parts)
