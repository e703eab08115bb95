"""The sentences that open the full report and the tab: what the policy earned, cost and loses."""

from collections.abc import Iterator

from elaal.evidence.analyses import Evidence
from elaal.evidence.period import Interruption, overlap
from elaal.evidence.verdict.gains import Gains
from elaal.metrics import CONVERSION, REVENUE
from elaal.report.claims import VALIDITY_CAVEAT, budget_caveat, contestant, sentence
from elaal.report.full import costs, pairwise
from elaal.report.full.amounts import (
    always,
    amount,
    between,
    days_in_words,
    is_in_conversions,
    more_or_less,
    name_of,
    plain,
    signed,
    unit_of,
)
from elaal.report.notes import stale_caveat
from elaal.report.words import counted, duration, listed

_BROKEN_FEED = "There is no verdict, because the logs look broken in some hours."


def opening(evidence: Evidence) -> list[str]:
    """Returns the headline, and then the paragraphs under it."""
    gains, lasting = evidence.gains, evidence.period.lasting_interruption
    if evidence.comparability.fault:
        return [pairwise.verdict(evidence), *evidence.comparability.faults]
    if evidence.distortion:
        return [_BROKEN_FEED, "Faulty logs could explain any difference: see the warnings."]
    if gains is None and lasting:
        return [f"There is no verdict, {_while(lasting)}.", "The hours left out are listed below."]
    if gains is None:
        return [pairwise.verdict(evidence), *pairwise.paragraphs(evidence)]
    is_clear = gains.total(gains.outcome).side_of(0)
    headline, sequel = _verdict(evidence, gains) if is_clear else _no_verdict(evidence, gains)
    if is_clear and evidence.is_in_doubt:
        headline += f" {VALIDITY_CAVEAT}"
    return [
        headline,
        " ".join([sequel, *costs.cost(evidence, gains)]).strip(),
        *costs.losses(evidence, gains),
        *_other_comparisons(evidence, gains),
        *_caveats(evidence, gains),
    ]


def _verdict(evidence: Evidence, gains: Gains) -> tuple[str, str]:
    """Returns the headline of a clear gain or loss, and what it would be for all users."""
    design, gain = evidence.design, gains.total(gains.outcome)
    baseline, days = always(gains.load), days_in_words(evidence.period.verdict_days)
    interval = between(gain, plain(gain.outcome, design), unsigned=True)
    clear = [own for own in _parts(gains) if gains.total(own).side_of(0)]
    month = _in_words(evidence, gains, "gain_per_30_days", clear)
    month = f"For all users that would be about {month} in 30 days." if month else ""
    if not is_in_conversions(gain.outcome, design):
        earned = more_or_less(gain, design)
        return f"The policy earned {earned} than {baseline}{interval}, {days}.", month
    direction, kind = ("more", "gain") if gain.estimate > 0 else ("less", "loss")
    parts = f": {_in_words(evidence, gains, 'gain_total', clear)}" if clear else ""
    if design.main_revenue not in clear and gains.total(design.main_revenue).estimate:
        parts += f", with no clear change in {name_of(design.main_revenue)}"
    worth = amount(abs(gain.estimate), gain.outcome, design)
    return (
        f"The policy earned {direction} than {baseline}, {days}{parts}.",
        f"{month} At the revenue weight, the {kind} so far is worth {worth}{interval}.",
    )


def _no_verdict(evidence: Evidence, gains: Gains) -> tuple[str, str]:
    """Returns the headline with the range that is still possible, and what the wait assumes."""
    design, gain, wait = evidence.design, gains.total(gains.outcome), evidence.wait
    low, high = (signed(gain.outcome, design)(end or 0) for end in (gain.ci_low, gain.ci_high))
    unit = f" {unit_of(gain.outcome, design)}".rstrip()
    if is_in_conversions(gain.outcome, design):
        unit += " at the revenue weight"
    headline = (
        f"There is no verdict yet: {days_in_words(evidence.period.verdict_days)}, the policy's "
        f"gain over {always(gains.load)} could be anything from {low} to {high}{unit}"
    )
    so_far = _in_words(evidence, gains, "gain_total", _parts(gains))
    sequel = f"The estimate so far is {so_far or 'no gain'}."
    if lasting := evidence.period.lasting_interruption:
        return f"{headline}, and no verdict will come {_while(lasting)}.", sequel
    if not (wait and wait.pair == gains.pair):
        return f"{headline}.", sequel
    return (
        f"{headline}, and a verdict should take {duration(wait.days)} more.",
        f"{sequel} The wait assumes that this is the true gain, and a smaller one takes longer.",
    )


def _parts(gains: Gains) -> list[str]:
    """Returns the outcomes in which the gain is told. The paper's reward is told as its two."""
    if is_in_conversions(gains.outcome, gains.design):
        return [gains.design.main_revenue, CONVERSION]
    return [gains.outcome]


def _in_words(evidence: Evidence, gains: Gains, analysis: str, outcomes: list[str]) -> str:
    found = (evidence.results.find(analysis, term=gains.pair.subject, outcome=o) for o in outcomes)
    parts = [more_or_less(gain, evidence.design) for gain in found if gain and gain.estimate]
    return listed(parts, "and") if parts else ""


def _while(interruption: Interruption) -> str:
    if interruption.paused_at is None:
        return "while the backend ignores the table"
    return f"while the policy is paused at {counted(interruption.paused_at, 'ad')}"


def _other_comparisons(evidence: Evidence, gains: Gains) -> Iterator[str]:
    """Yields what the one baseline would hide: a challenger, or a better fixed load."""
    design, verdict, comparisons = evidence.design, evidence.verdict, evidence.comparisons
    if design.hold_out_load is None and (challenge := comparisons.challenge):
        name, side = contestant(challenge.subject, design), verdict.side(challenge)
        measure = "reward" if verdict.holds_per_user(challenge) else "reward per search"
        words = f"{name} earns {'more' if side > 0 else 'less'} {measure} than the policy"
        if not side:
            words = f"These logs do not yet show whether {name} earns more reward than the policy"
        caveat = [VALIDITY_CAVEAT] if side and evidence.is_in_doubt else []
        yield " ".join([sentence(words), *caveat, *costs.of_challenger(evidence)])
    best = list(comparisons.pairs)[-1]
    if gains.outcome != "reward" or design.loads.get(best.baseline) in (None, gains.load):
        return
    if (side := verdict.side(best)) < 0:
        yield f"It earned less than the best fixed load, {always(design.loads[best.baseline])}."
    elif gains.pair.baseline == design.control:
        load = always(design.loads[best.baseline])
        if side and not verdict.is_win_premature:
            yield f"It also earned more than the best fixed load, {load}."
        else:
            yield f"Against the best fixed load, {load}, it is too early to say."


def _caveats(evidence: Evidence, gains: Gains) -> Iterator[str]:
    period = evidence.period
    if left_out := {hour for span, _ in period.interruptions for hour in span}:
        yield (
            f"This leaves out {counted(len(left_out), 'hour')} in which users did not get the "
            "policy's loads."
        )
    yield from stale_caveat(period)
    judged = period.hours_of(period.verdict_days)
    if any(overlap(event, judged) for event in period.known_events):
        yield "These days include a known event, so an ordinary month may differ."
    if gains.rests_on_searches:
        yield (
            "The verdict holds only per search so far, so it assumes that the ad load does not "
            "change how much people search."
        )
    if returning := evidence.comparability.returning:
        yield pairwise.who_comes_back(returning)
    if (wait := evidence.wait) and wait.pair == gains.pair:
        yield pairwise.other_shares(evidence, wait)
    if not evidence.design.coverage.derived_metrics:
        yield from budget_caveat([gains.total(REVENUE)], evidence.design.coverage)
