"""The words at the top of the page. Each claim rests on the confidence sequence."""

from elaal.evidence.analyses import Evidence
from elaal.evidence.comparability import CANNOT_COMPARE
from elaal.evidence.estimate import Estimate
from elaal.evidence.headline import FEWEST_USERS
from elaal.evidence.newcomers import Returning
from elaal.evidence.period import Period
from elaal.report.cohorts import label
from elaal.report.words import change, counted, interval, percent

_NOUNS = {"revenue": "revenue", "conversion": "conversions", "reward": "reward"}


def verdict(evidence: Evidence) -> str:
    if evidence.comparability.fault:
        return CANNOT_COMPARE
    rewards = evidence.results.select("confidence_sequence", outcome="reward")
    if not rewards:
        return "There is too little data for a verdict."
    subject, hardest = _subject(evidence, rewards[0].term), rewards[-1]
    # The best fixed load comes last, and is the harder test.
    clear = next((effect for effect in reversed(rewards) if effect.side_of(0)), None)
    if not clear:
        rival = _baseline(evidence, rewards[0].group)
        return f"These logs do not yet show whether {subject} earns more reward than {rival}."
    direction = "more" if clear.side_of(0) > 0 else "less"
    text = f"{subject} earns {direction} reward than {_baseline(evidence, clear.group)}."
    if clear is not hardest:
        text += " Against the best fixed load it is too early to say."
    if evidence.comparability.doubts:
        text += " Faulty logs could explain this: see the warnings."
    return text


def paragraphs(evidence: Evidence) -> list[str]:
    results, design, comparisons = evidence.results, evidence.design, evidence.comparisons
    if evidence.comparability.fault:
        return list(evidence.comparability.faults)
    returning = evidence.comparability.returning
    text = [_who_comes_back(returning)] if returning else []
    has_adaptive = results.find("cohort_summary", term=design.adaptive)
    if not has_adaptive:
        text.append("Only fixed loads ran in this period. See Settings for what they suggest.")
    for subject, baseline in comparisons.pairs:
        if effects := results.select("confidence_sequence", group=baseline):
            against = f"{_baseline(evidence, baseline)}, {label(baseline, design)}"
            text.append(f"Against {against}, {subject} {_clauses(effects)}.")
    if not results.find("confidence_sequence"):
        return text + results.reasons("confidence_sequence")
    basis = "IPW totals" if comparisons.by_totals else "means per user"
    text.append(
        f"Reward is conversions plus {design.weight:g} times revenue. These compare {basis}. "
        + _guarantee(evidence.period)
    )
    expected = [*design.loads, design.adaptive] if has_adaptive else design.loads
    if absent := [name for name in expected if name not in comparisons.cohorts]:
        text.append(
            f"Left out of the verdict, with under {FEWEST_USERS} users or no share: "
            f"{', '.join(absent)}."
        )
    return text


def _who_comes_back(returning: Returning) -> str:
    return (
        "The ad load affects who comes back. For their share, "
        f"{percent(-returning.change)} fewer users returned in "
        f"{_listed(returning.cohorts, 'and')} than in the other cohorts, while "
        f"{counted(returning.newcomers, 'newcomer')}, whose arrival no load can have changed, are "
        f"in proportion to within {percent(returning.margin)}. That fails the sample ratio test "
        "and is no fault, unless your logs can lose returning users alone. IPW totals lead, since "
        "means per user miss those who stayed away."
    )


def _guarantee(period: Period) -> str:
    days = period.verdict_days
    scope = f"The verdict covers {days}, and the sections below {period.days}. "
    scope = scope if days != period.days else ""
    if not period.keeps_first_day:
        return (
            f"{scope}The intervals are widened for repeated reading, but logs.keep_days moves the "
            "first day forward, so over months some day's verdict may be chance. Pass a fixed "
            "--from that is still kept."
        )
    return (
        f"{scope}The intervals are always valid: they allow for reading this page every day, as "
        f"long as the verdict keeps its first day, {days.first}."
    )


def _subject(evidence: Evidence, name: str) -> str:
    if name == evidence.design.adaptive:
        return name
    return f"{label(name, evidence.design)}, the best of the other loads,"


def _baseline(evidence: Evidence, name: str | None) -> str:
    design, pairs = evidence.design, evidence.comparisons.pairs
    if name != design.control:
        return "the best fixed load"
    is_best = list(pairs) == [(design.adaptive, name)]
    return "the control and best fixed load" if is_best else "the control"


def _clauses(effects: list[Estimate]) -> str:
    clear = [
        f"{'gained' if e.estimate > 0 else 'gave up'} {change(e.estimate)[1:]} in "
        f"{_NOUNS[e.outcome]} ({interval(e, change)})"
        for e in effects
        if e.side_of(0)
    ]
    unclear = [
        f"{_NOUNS[e.outcome]} ({change(e.estimate)}; {interval(e, change)})"
        for e in effects
        if not e.side_of(0)
    ]
    rest = [f"showed no clear change in {_listed(unclear, 'or')}"] if unclear else []
    return _listed(clear + rest, "and")


def _listed(parts: list[str], conjunction: str) -> str:
    *first, last = parts
    return f"{', '.join(first)} {conjunction} {last}" if first else last
