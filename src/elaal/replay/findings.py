"""A replay's estimates, with intervals by user, and what they do and do not show."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, Literal

from elaal.evidence.estimate import OUTCOMES, Estimate
from elaal.evidence.verdict import headline
from elaal.evidence.verdict.comparability import CANNOT_COMPARE
from elaal.evidence.verdict.goal import GoalState
from elaal.hours import hour_of, hours_in_words
from elaal.metrics import Metric, Weights, formula
from elaal.replay.candidates import CURRENT, as_label, in_words
from elaal.replay.contrasts import CHANGE, DIFFERENCE, VALUE
from elaal.warning_codes import CodedWarning, with_codes

Finding = Literal["better", "worse", "cannot_tell", "same_choices"]

# Below this many users a normal interval is not to be trusted.
FEWEST_USERS = 30
_NOTABLE_PART = 1 / 3


@dataclass(frozen=True)
class Verdict:
    policy: str
    finding: Finding
    sentence: str
    weights: Weights = field(default_factory=dict)
    """The outcome that the finding goes by: the reward, or what a goal has the most of."""


@dataclass(frozen=True)
class GoalVerdict:
    policy: str
    state: GoalState
    sentence: str


@dataclass(frozen=True)
class Findings:
    first_hour: str
    end_hour: str
    tables: int
    hours_per_table: int
    searches: int
    revenue_weight: float
    reward: dict[Metric, float] = field(kw_only=True)
    """The weights of the current policy's reward, by which all without a goal are judged."""
    currency: str | None = field(default=None, kw_only=True)
    """The currency of that reward, if it is money."""
    policies: dict[str, dict[str, Any]]
    verdicts: list[Verdict]
    fault: str
    """Why the cohorts cannot be compared, or empty."""
    warnings: list[CodedWarning]
    notes: list[str] = field(default_factory=list, kw_only=True)
    fixed_verdicts: list[Verdict] = field(default_factory=list, kw_only=True)
    """The verdict on each fixed load against the current policy."""
    goals: list[GoalVerdict] = field(default_factory=list, kw_only=True)
    """Whether each policy that has a goal would have kept it."""
    caveat: str = field(default="", kw_only=True)
    """Why the verdicts are in doubt, or empty."""
    estimates: list[Estimate]
    frontier: list[dict[str, Any]]
    skipped: dict[str, str]

    def to_document(self) -> dict[str, Any]:
        withheld = dict.fromkeys(headline.ANALYSES, self.fault) if self.fault else {}
        return asdict(self) | {"skipped": self.skipped | withheld} | with_codes(self.warnings)

    def select(self, analysis: str, estimator: str, outcome: str) -> dict[str, Estimate]:
        wanted = (analysis, estimator, outcome)
        return {e.term: e for e in self.estimates if (e.analysis, e.group, e.outcome) == wanted}

    @property
    def sentences(self) -> list[str]:
        unvalued = (
            f"These logs cannot show what {in_words(name)} would have earned. {why}"
            for name, why in self.skipped.items()
        )
        if self.fault:
            return [CANNOT_COMPARE, self.fault, *unvalued]
        said = [verdict.sentence for verdict in self.verdicts]
        said = (
            self._with_goals() if self.goals else [" ".join([*said[:1], self.ranking]), *said[1:]]
        )
        return [f"{said[0]} {self.caveat}".strip(), *said[1:], *unvalued]

    def _with_goals(self) -> list[str]:
        """Returns each candidate's verdict followed by that on its goal, then the current one's."""
        verdicts: list[Verdict | GoalVerdict] = [*self.verdicts, *self.goals]
        names = sorted(self.policies, key=lambda name: name == CURRENT)
        said = [own.sentence for name in names for own in verdicts if own.policy == name]
        # A fixed load may earn more than a goal allows, so a policy with one is not ranked.
        if not self.policies[CURRENT]["goal"]:
            said.append(f"By its own reward, {self.ranking[0].lower()}{self.ranking[1:]}")
        return said

    @property
    def ranking(self) -> str:
        """Says how the current policy did against the fixed loads."""
        current = f"current policy, {self.policies[CURRENT]['name']},"
        better, worse = (
            [in_words(own.policy) for own in self.fixed_verdicts if own.finding == finding]
            for finding in ("better", "worse")
        )
        if better:
            return f"The {current} would have earned less than {' or '.join(better)}."
        if not worse:
            return f"These logs cannot tell the {current} from any fixed load."
        if len(worse) < len(self.fixed_verdicts):
            return (
                f"The {current} would have earned more than {' or '.join(worse)}. These logs "
                "cannot tell it from the other fixed loads."
            )
        valued = " that these logs cover" if self.skipped.keys() - self.policies.keys() else ""
        return f"The {current} would have earned more than every fixed load{valued}."

    @property
    def hours(self) -> range:
        """Returns the hours that were replayed."""
        ends = (self.first_hour, self.end_hour)
        return range(*(hour_of(datetime.fromisoformat(end)) for end in ends))

    @property
    def scope(self) -> list[str]:
        """Returns paragraphs on what was replayed, and on how to read the figures."""
        unit = f", in {self.currency}" if self.currency else ""
        reward = f" Reward is {formula(self.reward)}{unit}." if self._shows_reward else ""
        brackets = " So do brackets." if self.goals else ""
        step = "hour" if self.hours_per_table == 1 else f"{self.hours_per_table} hours"
        return [
            f"The replay covers {self.searches:,} searches from {hours_in_words(self.hours)}. "
            f"Each policy made a new table every {step}.",
            "The estimates come from the static cohorts' searches alone. To see what the adaptive "
            "cohort or a hold-out really earned, run `elaal report`.",
            f"Amounts are per search, and ± gives the 95% interval.{brackets}{reward}",
        ]

    @property
    def judged_by_reward(self) -> set[str]:
        """Returns the candidates whose verdict goes by the reward, which a goal may not use."""
        names = {
            v.policy for v in (*self.verdicts, *self.fixed_verdicts) if v.weights == self.reward
        }
        return names | ({CURRENT} if names - self.policies.keys() else set())

    @property
    def _shows_reward(self) -> bool:
        return bool(self.judged_by_reward) or not self.goals

    def gains(self, estimator: str) -> dict[str, Estimate]:
        """Returns the gain in reward over the current policy, of those that are judged by it."""
        found = self.select(DIFFERENCE, estimator, "reward")
        return {name: gain for name, gain in found.items() if name in self.judged_by_reward}

    def changes(self) -> dict[str, dict[str, dict[str, Estimate]]]:
        """Returns the changes of the policies compared under a goal, by outcome and baseline."""
        with_goal = {goal.policy for goal in self.goals}
        found: dict[str, dict[str, dict[str, Estimate]]] = {}
        for own in self.estimates:
            is_shown = own.term in self.policies and with_goal & {own.term, CURRENT}
            is_used = own.outcome != "reward" or own.term in self.judged_by_reward
            if own.analysis == CHANGE and is_shown and is_used:
                found.setdefault(own.term, {}).setdefault(own.outcome, {})[own.group or ""] = own
        return found

    def summary(self) -> tuple[list[str], list[list[str]]]:
        """Returns the headers and rows of a table of each policy's values and gain in reward."""
        valued = (e.outcome for e in self.estimates if e.analysis == VALUE)
        declared = dict.fromkeys(outcome for outcome in valued if outcome not in OUTCOMES)
        columns = {
            "revenue": self.select(VALUE, "adjusted", "revenue"),
            "conversions": self.select(VALUE, "adjusted", "conversion"),
            **{name: self.select(VALUE, "adjusted", name) for name in declared},
        }
        if self._shows_reward:
            # The verdict rests on this column, so it comes first, where a narrow screen shows it.
            columns = {"gain over current": self.gains("adjusted"), **columns}
            columns["reward"] = self.select(VALUE, "adjusted", "reward")
            columns["gain by plain IPW"] = self.gains("ipw")
        rows = [
            [as_label(name), *(_with_margin(column.get(name)) for column in columns.values())]
            for name in columns["revenue"]
        ]
        return ["policy", *columns], rows


def _with_margin(estimate: Estimate | None) -> str:
    if estimate is None or estimate.ci_high is None:
        return ""
    sign = "+" if estimate.analysis == DIFFERENCE else ""
    decimals = (
        2 if estimate.outcome not in ("conversion", "reward") and estimate.estimate >= 1 else 4
    )
    margin = estimate.ci_high - estimate.estimate
    return f"{estimate.estimate:{sign},.{decimals}f} ± {margin:,.{decimals}f}".replace("-", "−")


def capitalised(text: str) -> str:
    """Returns the text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def in_percent(change: Estimate) -> str:
    text = f"{change.estimate:+z.1%} ({change.ci_low:+z.1%} to {change.ci_high:+z.1%})"
    return text.replace("-", "−")


def rests_on_few_payments(
    gains: Mapping[str, Estimate], reward: Weights, spread: Mapping[str, Any]
) -> bool:
    """Returns whether a fair part of the gain's error comes from the amounts of a few users.

    Rare, skewed amounts make the interval too narrow. `gains` is by outcome.
    """
    notable = _NOTABLE_PART * (gains["reward"].std_error or 0)
    return any(
        0 < spread.get(f"users_with_{metric.column}", 0) < FEWEST_USERS
        and abs(weight) * (gains[metric].std_error or 0) > notable
        for metric, weight in reward.items()
        if not metric.is_whole
    )


def judge(gain: Estimate, has_same_choices: bool, fault: str, has_few_payments: bool) -> Verdict:
    """Returns the verdict on a candidate.

    `gain` is its adjusted difference in reward per search.
    """
    name, users = gain.term, gain.n or 0
    unclear = f"These logs cannot tell {in_words(name)} from the current policy"
    interval = (
        f"{gain.estimate:+.4f} reward per search "
        f"(between {gain.ci_low:+.4f} and {gain.ci_high:+.4f})"
    ).replace("-", "−")
    if has_same_choices:
        return Verdict(name, "same_choices", f"{unclear}: both gave every search the same load.")
    if fault:
        return Verdict(name, "cannot_tell", f"{unclear}: the cohorts cannot be compared.")
    if users < FEWEST_USERS:
        why = (
            f"fewer than {FEWEST_USERS} users of the static cohorts made a search on which they "
            "differ"
        )
        return Verdict(name, "cannot_tell", f"{unclear}: {why}.")
    if not gain.side_of(0):
        return Verdict(name, "cannot_tell", f"{unclear}: {interval}.")
    if has_few_payments:
        why = f"the difference rests on the payments of fewer than {FEWEST_USERS} users"
        return Verdict(name, "cannot_tell", f"{unclear}: {why}.")
    is_better = gain.side_of(0) > 0
    earned = f"would have earned {'more' if is_better else 'less'} than the current policy"
    sentence = capitalised(f"{in_words(name)} {earned}: {interval}.")
    return Verdict(name, "better" if is_better else "worse", sentence)
