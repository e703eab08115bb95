"""Which policies a replay compares."""

from collections.abc import Sequence
from itertools import product

from elaal.errors import UsageError
from elaal.policy.base import policy_of
from elaal.settings import PolicySettings, Settings, with_overrides
from elaal.settings.policy import IN_STORED_SUMS, PAPERS_WEIGHT

CURRENT = "current"
_FIXED, _NO_GOAL = "always ", "goal=null"
_MOST_CANDIDATES = 8


def fixed_name(load: int) -> str:
    """Returns the name under which `results.json` lists a fixed load."""
    return f"{_FIXED}{load}"


def in_words(name: str) -> str:
    """Returns a candidate's name in `results.json` as a sentence says it."""
    if name == CURRENT:
        return "the current policy"
    if name.startswith(_FIXED):
        return f"always showing {_ads(name)}"
    if name.startswith("the "):
        return name
    parts = name.split(", ")
    policy = [part.removeprefix("name=") for part in parts if part.startswith("name=")]
    changed = [part for part in parts if part != _NO_GOAL and not part.startswith("name=")]
    clauses = [f"with {', '.join(changed)}"] if changed else []
    clauses += ["without a goal"] * (_NO_GOAL in parts)
    return " ".join(["the policy", *policy, " and ".join(clauses)]).strip()


def as_label(name: str) -> str:
    """Returns a candidate's name in `results.json` as a table or a chart shows it."""
    return f"always {_ads(name)}" if name.startswith(_FIXED) else name.removeprefix("name=")


def _ads(name: str) -> str:
    load = name.removeprefix(_FIXED)
    return "1 ad" if load == "1" else f"{load} ads"


def candidates(settings: Settings, assignments: Sequence[str]) -> dict[str, PolicySettings]:
    """Returns by name the current policy, then every combination of the values for each key.

    Without any, the current policy meets its challenger, or else the other policy.
    """
    if (challenger := settings.cohorts.challenger) and not assignments:
        return {CURRENT: settings.policy, f"the challenger {challenger.name}": challenger.policy}
    other = policy_of(settings.policy).compared_with
    others = [f"policy.name={other}", *["policy.goal=null"] * bool(settings.policy.goal)]
    by_key: dict[str, list[str]] = {}
    for assignment in dict.fromkeys(assignments or others):
        key = assignment.partition("=")[0].strip()
        if not key.startswith("policy."):
            raise UsageError(
                f"--set {assignment!r} cannot be replayed, because only settings in the policy "
                "section can. Write it as in policy.window_hours=48."
            )
        if key.removeprefix("policy.") in IN_STORED_SUMS:
            raise UsageError(
                f"--set {assignment!r} cannot be replayed, because it changes the stored sums "
                "that all policies learn from. To try it, set it in elaal.yaml, where it applies "
                "to every policy of the replay."
            )
        by_key.setdefault(key, []).append(assignment)
    # A stated reward takes the place of the home's own weight.
    reset = [f"policy.revenue_weight={PAPERS_WEIGHT}"] if "policy.reward" in by_key else []
    combinations = list(product(*by_key.values()))
    if len(combinations) > _MOST_CANDIDATES:
        raise UsageError(
            f"The values given to --set make {len(combinations)} combinations. Replay at most "
            f"{_MOST_CANDIDATES} at a time."
        )
    return {CURRENT: settings.policy} | {
        ", ".join(part.strip().removeprefix("policy.") for part in combination): with_overrides(
            settings, [*reset, *combination]
        ).policy
        for combination in combinations
    }
