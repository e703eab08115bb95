"""A replay's verdicts where a policy has a goal: changes in percent, and whether it is kept."""

from collections.abc import Iterator
from dataclasses import replace

from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict.goal import GoalState, state_of
from elaal.metrics import CONVERSION, REVENUE, Weights, formula
from elaal.replay.candidates import in_words
from elaal.replay.contrasts import Contrasts
from elaal.replay.findings import GoalVerdict, Verdict, capitalised, in_percent
from elaal.settings import PolicySettings
from elaal.settings.policy import Goal

MEAN_AD_LOAD = "replay_mean_ad_load"
_OF_THE_GOAL: dict[GoalState, str] = {
    "kept": "{} would have kept its goal of {}",
    "broken": "{} would have broken its goal of {}",
    "cannot_tell": "these logs cannot tell whether {} would have kept its goal of {}",
}


def objective(policy: PolicySettings) -> Weights:
    """Returns what a policy has the most of. A limit on conversions replaces the revenue weight."""
    is_guarded = policy.goal and policy.goal.max_conversion_loss is not None
    return {REVENUE: 1} if is_guarded and not policy.reward else policy.weights


def changes(contrasts: Contrasts, control: int, reward: Weights) -> Iterator[Estimate]:
    """Yields each difference of each outcome as a relative change."""
    for subject, against in contrasts.spreads:
        if against is None:
            continue
        for outcome, weights in contrasts.outcomes(reward).items():
            # A few searches that happened not to convert would otherwise seem to prove a loss.
            is_judged = (outcome, against) == (CONVERSION, control)
            least = contrasts.walked.errors_by_chance[subject] if is_judged else 0
            if found := contrasts.change(subject, against, outcome, weights, least):
                yield found


def in_changes(verdict: Verdict, contrasts: Contrasts, index: int, reward: Weights) -> Verdict:
    """Words a verdict as what was gained and what was given up, which a goal does not weigh."""
    weights = verdict.weights
    is_reward = weights == reward and len(weights) > 1
    name = "the reward" if is_reward else formula(weights)
    parts = {
        name: contrasts.change(index, 0, "reward", weights),
        CONVERSION.plural: contrasts.change(index, 0, CONVERSION, {CONVERSION: 1}),
    }
    said = " and ".join(f"{what} by {in_percent(own)}" for what, own in parts.items() if own)
    who = in_words(verdict.policy)
    if not said:
        unclear = f"These logs cannot tell {who} from the current policy."
        return replace(verdict, finding="cannot_tell", sentence=unclear)
    words = f"Against the current policy, {who} would have changed {said}."
    return replace(verdict, sentence=words)


def judge_goal(
    name: str, goal: Goal, loss: Estimate | None, load: Estimate, obstacle: str
) -> GoalVerdict:
    """Returns whether a policy keeps its goal. Of two limits, the worse state counts.

    `loss` is its change in conversions against the control's load, and `obstacle` says why that
    cannot be trusted, if anything does.
    """
    found: list[tuple[GoalState, str, str]] = []
    if goal.max_conversion_loss is not None:
        limit = f"losing at most {100 * goal.max_conversion_loss:g}% of conversions"
        if obstacle or loss is None:
            found.append(("cannot_tell", limit, obstacle or "the control has too few conversions"))
        elif not loss.n:
            found.append(("kept", limit, "it gave every search the control's load"))
        else:
            control = in_words(loss.group or "")
            figure = f"against {control}, as the control does, they changed by {in_percent(loss)}"
            found.append((state_of(loss, goal), limit, figure))
    if goal.max_mean_ad_load is not None:
        limit = f"showing at most {goal.max_mean_ad_load:g} ads a search"
        found.append((state_of(load, goal), limit, f"it showed {load.estimate:.2f}"))
    who = in_words(name)
    said = (
        f"{_OF_THE_GOAL[state].format(who, limit)}: {figure}." for state, limit, figure in found
    )
    worst = max((state for state, _, _ in found), key=["kept", "cannot_tell", "broken"].index)
    return GoalVerdict(name, worst, " ".join(map(capitalised, said)))
