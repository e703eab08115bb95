"""The comparisons of cohorts in words. Each claim rests on a confidence sequence.

They open the report only where no policy can be set against a baseline.
"""

from collections.abc import Iterator

from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Estimate
from elaal.evidence.period import Period
from elaal.evidence.verdict.comparability import CANNOT_COMPARE
from elaal.evidence.verdict.comparisons import FEWEST_USERS, Pair
from elaal.evidence.verdict.conclusions import Wait
from elaal.evidence.verdict.headline import PER_SEARCH
from elaal.evidence.verdict.newcomers import Returning
from elaal.report.claims import (
    VALIDITY_CAVEAT,
    budget_caveat,
    clauses,
    contestant,
    reward_sentence,
    sentence,
)
from elaal.report.cohorts import label
from elaal.report.words import change, counted, duration, interval, listed, percent

_WORTH_A_CHANGE = 0.8
"""Other shares are suggested where they would cut the wait to this part of it."""


def verdict(evidence: Evidence) -> str:
    if evidence.comparability.fault:
        return CANNOT_COMPARE
    found, challenge = evidence.verdict, evidence.comparisons.challenge
    pairs = [challenge] if challenge else list(evidence.comparisons.pairs)
    pairs = [pair for pair in pairs if _effects(evidence, pair, outcome="reward")]
    if not pairs:
        return "There is too little data for a verdict."
    # The best fixed load comes last, and is the harder test.
    is_premature = not challenge and found.is_win_premature
    decided = [p for p in pairs if found.side(p) and not (is_premature and _is_best(evidence, p))]
    if not decided:
        subject, baseline = _subject(evidence, pairs[0]), _baseline(evidence, pairs[0])
        return f"These logs do not yet show whether {subject} earns more reward than {baseline}."
    pair = decided[-1]
    direction = "more" if found.side(pair) > 0 else "less"
    reward = "reward" if found.holds_per_user(pair) else "reward per search"
    text = sentence(
        f"{_subject(evidence, pair)} earns {direction} {reward} than {_baseline(evidence, pair)}"
    )
    if pair != pairs[-1] or is_premature:
        text += " Against the best fixed load it is too early to say."
    return f"{text} {VALIDITY_CAVEAT}" if evidence.is_in_doubt else text


def paragraphs(evidence: Evidence) -> list[str]:
    results, design, comparisons = evidence.results, evidence.design, evidence.comparisons
    if evidence.comparability.fault:
        return list(evidence.comparability.faults)
    returning = evidence.comparability.returning
    text = [who_comes_back(returning)] if returning and not evidence.gains else []
    has_policy = comparisons.policy or any(
        results.find("cohort_summary", term=name) for name in design.adaptive_names
    )
    if not has_policy:
        text.append(
            "Only fixed loads ran in this period. The section Settings says what they suggest."
        )
    text += _pair_by_pair(evidence)
    if not results.find("confidence_sequence"):
        return text + results.reasons("confidence_sequence")
    claimed = (effect for pair in comparisons.pairs for effect in _effects(evidence, pair))
    text += budget_caveat(claimed, design.coverage)
    if evidence.wait and not _is_in_opening(evidence, evidence.wait.pair):
        text.append(_how_long(evidence, evidence.wait))
    text.append(f"{_basis(evidence)} {_guarantee(evidence.period)}")
    expected = [*design.loads, *design.adaptive_names] if has_policy else design.loads
    if absent := [name for name in expected if name not in comparisons.cohorts]:
        text.append(
            f"Left out of the verdict, with under {FEWEST_USERS} users or no share: "
            f"{', '.join(absent)}."
        )
    return text


def _is_in_opening(evidence: Evidence, pair: Pair) -> bool:
    """Returns whether the opening sentences cover this pair, with all cohorts on that load."""
    gains = evidence.gains
    return bool(
        gains and pair.subject == gains.pair.subject and pair.baseline in gains.baseline_cohorts
    )


def _effects(evidence: Evidence, pair: Pair, **wanted: str) -> list[Estimate]:
    """Returns the pair's always-valid effects, per search if that measure leads."""
    analysis = "confidence_sequence" + PER_SEARCH * evidence.verdict.per_search
    return evidence.results.select(analysis, term=pair.subject, group=pair.baseline, **wanted)


def _pair_by_pair(evidence: Evidence) -> Iterator[str]:
    design, found = evidence.design, evidence.verdict
    for pair in evidence.comparisons.pairs:
        if _is_in_opening(evidence, pair) or not (effects := _effects(evidence, pair)):
            continue
        against = _baseline(evidence, pair)
        if pair != evidence.comparisons.challenge:
            against += f", {label(pair.baseline, design)}"
        opening = "Per search against" if found.per_search else "Against"
        text = f"{opening} {against}, {pair.subject} {clauses(effects, design)}."
        per_user = evidence.results.find(
            "confidence_sequence", outcome="reward", term=pair.subject, group=pair.baseline
        )
        if found.per_search and per_user:
            text += (
                f" Per user, reward differs by {change(per_user.estimate)} "
                f"({interval(per_user, change)})."
            )
        yield text
    hardest, is_awaited = found.hardest, evidence.wait and evidence.wait.pair == found.hardest
    if (
        hardest
        and hardest not in evidence.comparisons.pairs
        and not _is_in_opening(evidence, hardest)
        and (is_awaited or found.is_win_premature)
    ):
        yield (
            f"Per search, {label(hardest.baseline, design)} leads the fixed loads, and "
            f"{hardest.subject} is not yet clearly ahead of it."
        )


def _how_long(evidence: Evidence, wait: Wait) -> str:
    subject, baseline = wait.pair
    return (
        f"If {subject} and {baseline} truly differ by the {change(wait.difference)} seen so far, "
        f"a verdict on them will take {duration(wait.days)} more. A smaller difference takes "
        f"much longer. {other_shares(evidence, wait)}"
    )


def other_shares(evidence: Evidence, wait: Wait) -> str:
    """Says whether other shares would shorten the wait."""
    design, (subject, baseline), sooner = evidence.design, wait.pair, wait.days_at_even_shares
    if sooner is None or sooner > min(_WORTH_A_CHANGE * (wait.days or sooner * 2), 365):
        return "Other shares would hardly shorten the wait, but more traffic would."
    remedy = f"Giving each side {percent(wait.even_share)} of the users"
    if subject in design.adaptive_names and baseline in design.loads:
        remedy = f"A hold-out of {percent(wait.even_share)} of the users"
    return f"{remedy} would bring a verdict sooner. `elaal plan` says how much sooner."


def _basis(evidence: Evidence) -> str:
    text = reward_sentence(evidence.design)
    searches = evidence.results.select("relative_searches")
    if evidence.verdict.per_search:
        question = evidence.verdict.question
        asked = next(e for e in searches if (e.term, e.group) == question)
        return (
            f"{text} Figures per search allow for each query's usual outcome, and assume that the "
            "load does not change how much people search. The logs show no such change: against "
            f"{asked.group}, searches per user differ by {change(asked.estimate)} "
            f"({interval(asked, change)})."
        )
    text += (
        f" These compare {'IPW totals' if evidence.comparisons.by_totals else 'means per user'}."
    )
    if seen := next((e for e in searches if e.side_of(0)), None):
        text += (
            " Means per search would mislead, since the load seems to change how much people "
            f"search: {seen.term} differs from {seen.group} by {change(seen.estimate)} in searches "
            f"({interval(seen, change)})."
        )
    return text


def who_comes_back(returning: Returning) -> str:
    return (
        f"The ad load affects who comes back. For their share, {percent(-returning.change)} fewer "
        f"users returned in {listed(returning.cohorts, 'and')} than in the other cohorts. The "
        f"{counted(returning.newcomers, 'new user')}, who came before they saw any ad, fit the "
        f"shares to within {percent(returning.margin)}. So the logs are not at fault, unless they "
        "can lose returning users alone. The verdict compares totals, because means per user "
        "would miss those who stayed away."
    )


def _guarantee(period: Period) -> str:
    days = period.verdict_days
    scope = f"The verdict covers {days}, and the other sections {period.days}. "
    scope = scope if days != period.days else ""
    if not period.keeps_first_day:
        return (
            f"{scope}The intervals allow for daily reading only while the verdict keeps its first "
            "day, and logs.keep_days moves that day forward. Over months, some day's verdict may "
            "therefore be chance. To prevent that, always pass the same --from, with a day that "
            "is still kept."
        )
    return (
        f"{scope}The intervals are always valid: they allow for reading this page every day, as "
        f"long as the verdict keeps its first day, {days.first}."
    )


def _is_best(evidence: Evidence, pair: Pair) -> bool:
    return pair == list(evidence.comparisons.pairs)[-1] and pair.baseline != evidence.design.control


def _subject(evidence: Evidence, pair: Pair) -> str:
    if pair.subject in evidence.design.adaptive_names:
        return contestant(pair.subject, evidence.design)
    return f"{label(pair.subject, evidence.design)}, the best of the other loads,"


def _baseline(evidence: Evidence, pair: Pair) -> str:
    design, comparisons = evidence.design, evidence.comparisons
    if pair == comparisons.challenge:
        return contestant(pair.baseline, design)
    if pair.baseline != design.control:
        return "the best fixed load"
    is_best = comparisons.policy and pair == list(comparisons.pairs)[-1]
    is_best = is_best and not evidence.verdict.is_win_premature
    return "the control and best fixed load" if is_best else "the control"
