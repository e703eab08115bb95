"""Warnings that users are not in the cohorts that the settings give them. None blocks a table."""

from collections.abc import Iterator, Mapping
from math import inf

from elaal.warning_codes import Code, CodedWarning

_SAMPLE_RATIO_LEVEL = 0.001
_FEWEST_EXPECTED = 5
# At that level, the critical value is more than this above the degrees of freedom, however many.
_SAFE_EXCESS = 9.8
_SEE_SHARES = "See docs/guides/planning.md#changing-shares."


def sample_ratio_p_value(users: Mapping[str, int], shares: Mapping[str, float]) -> float | None:
    """Returns the p-value of Pearson's test of users against shares.

    The test also covers cohorts without users or without a share.
    """
    return _p_value(*_pearson(users, shares))


def _p_value(statistic: float, degrees: int) -> float | None:
    from scipy.special import chdtrc

    if statistic == inf:
        return 0.0
    return float(chdtrc(degrees, statistic)) if degrees else None


def _pearson(users: Mapping[str, int], shares: Mapping[str, float]) -> tuple[float, int]:
    """Returns Pearson's statistic, and its degrees of freedom: 0 if there is nothing to test."""
    total, live = sum(users.values()), {name: share for name, share in shares.items() if share}
    if any(count and name not in live for name, count in users.items()):
        return inf, 0
    if not total or len(live) < 2:
        return 0, 0
    expected = {name: total * share / sum(live.values()) for name, share in live.items()}
    gaps = ((users.get(name, 0) - mean) ** 2 / mean for name, mean in expected.items())
    return sum(gaps), len(live) - 1


def is_sample_ratio_off(users: Mapping[str, int], shares: Mapping[str, float]) -> bool:
    statistic, degrees = _pearson(users, shares)
    if statistic < degrees + _SAFE_EXCESS:  # so a healthy hourly run need not wait for SciPy
        return False
    from scipy.special import bdtr

    p_value = _p_value(statistic, degrees)
    if p_value is None or p_value >= _SAMPLE_RATIO_LEVEL:
        return False
    total, assigned = sum(users.values()), sum(shares.values()) or 1
    chances = {name: shares.get(name, 0) / assigned for name in {**shares, **users}}
    if all(total * chance >= _FEWEST_EXPECTED for chance in chances.values() if chance):
        return True
    # Pearson's test cries wolf on a handful of users, so some cohort must fail an exact test too.
    tails = [
        min(bdtr(seen, total, chance), bdtr(total - seen, total, 1 - chance))
        for name, chance in chances.items()
        for seen in [users.get(name, 0)]
    ]
    return bool(min(tails) * len(tails) < _SAMPLE_RATIO_LEVEL)


def _remedy(users: Mapping[str, int]) -> str:
    if len(seen := [name for name, count in users.items() if count]) == 1:
        return (
            f"Every search is in {seen[0]}. If these logs are from before the other cohorts began, "
            "record that in cohorts.earlier_shares. Otherwise check that their column for the "
            f"cohort is read, and not replaced by a select. {_SEE_SHARES}"
        )
    return (
        "Check that the shares in elaal.yaml are those served, and that no cohort's logs are lost. "
        "If the shares changed in these days, cohorts.earlier_shares needs the old ones, with the "
        f"date of the change in the logs. {_SEE_SHARES}"
    )


def cohort_warnings(
    users: Mapping[str, int], also_elsewhere: Mapping[str, int], shares: Mapping[str, float]
) -> Iterator[CodedWarning]:
    if is_sample_ratio_off(users, shares):
        p_value = sample_ratio_p_value(users, shares)
        total, assigned = sum(users.values()), sum(shares.values()) or 1
        gaps = ", ".join(
            f"{name} {users.get(name, 0):,} ({total * shares.get(name, 0) / assigned:,.0f})"
            for name in {**shares, **users}
        )
        yield (
            Code.SAMPLE_RATIO_MISMATCH.warning(
                f"Sample ratio mismatch (p = {p_value:.2g}): the cohorts' sizes do not fit their "
                f"shares. Users seen (and expected): {gaps}. {_remedy(users)}"
            )
        )
    if overlap := {name: count for name, count in also_elsewhere.items() if count}:
        counts = ", ".join(f"{count:,} of {name}" for name, count in sorted(overlap.items()))
        yield (
            Code.USERS_IN_TWO_COHORTS.warning(
                f"Some users were seen in two cohorts ({counts}), and count in each. Check that "
                "every server has the same salt and shares."
            )
        )
