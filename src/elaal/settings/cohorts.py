"""Who gets which ad load."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from elaal.settings.base import SettingsSection
from elaal.settings.policy import PolicySettings
from elaal_client.cohorts import BUCKETS, OUTSIDE, Assignment, Cohort

ALL_COHORTS = "e-LAAL"
MAX_AD_LOAD = 1000


def _whole_buckets(share: Decimal) -> Decimal:
    if (share * BUCKETS) % 1:
        raise ValueError("use at most four decimals, such as 0.0125")
    return share


Share = Annotated[Decimal, Field(ge=0, le=1), AfterValidator(_whole_buckets)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]


def _check_total(shares: dict[str, Decimal]) -> None:
    if (total := sum(shares.values())) > 1:
        listed = ", ".join(f"{name} {share}" for name, share in shares.items())
        raise ValueError(f"the shares sum to {total} ({listed}); lower them to 1 or less")


class StaticCohort(SettingsSection):
    ad_load: int = Field(ge=0, le=MAX_AD_LOAD)
    share: Share


class AdaptiveCohort(SettingsSection):
    name: Name = "LAAL"
    share: Share = Decimal("0.90")


class ChallengerCohort(SettingsSection):
    """A second policy, or a hold-out, that serves part of the adaptive cohort.

    Both policies learn from all searches, and both tables go out as one version. So a closed gate
    keeps both in place, and a pause stops both. Guardrails watch each. A challenger that learns
    costs each run a second pass over the window, and adding or removing one rebuilds the warehouse.
    """

    name: Name = "NEW"
    share: Share
    """The challenger's share of all users, which is taken from the adaptive cohort's."""
    policy: PolicySettings = PolicySettings()


class EarlierShares(SettingsSection):
    until: date
    shares: dict[Name, Share] = Field(min_length=1)

    @model_validator(mode="after")
    def _fit_in_the_population(self) -> Self:
        _check_total(self.shares)
        return self


def _paper_cohorts() -> dict[str, StaticCohort]:
    treated = {
        f"T{load}": StaticCohort(ad_load=load, share=Decimal("0.01")) for load in range(2, 7)
    }
    return {"C": StaticCohort(ad_load=1, share=Decimal("0.05")), **treated}


class CohortSettings(SettingsSection):
    salt: str = Field(default="elaal", min_length=1)
    static: dict[Name, StaticCohort] = Field(default_factory=_paper_cohorts)
    adaptive: AdaptiveCohort = AdaptiveCohort()
    challenger: ChallengerCohort | None = None
    earlier_shares: tuple[EarlierShares, ...] = ()

    @model_validator(mode="after")
    def _describe_one_experiment(self) -> Self:
        loads = [cohort.ad_load for cohort in self.static.values()]
        if len(loads) < 2 or len(set(loads)) < len(loads):
            raise ValueError(
                f"the static cohorts have the ad loads {loads}; list two or more, all different"
            )
        given = [*self.static, *self.adaptive_names]
        if len({name.casefold() for name in (*given, OUTSIDE, ALL_COHORTS)}) < len(given) + 2:
            raise ValueError(
                f"the names {given} must differ from each other and from {OUTSIDE} and "
                f"{ALL_COHORTS}, even if case is ignored; rename one"
            )
        days = [earlier.until for earlier in self.earlier_shares]
        if len(set(days)) < len(days):
            raise ValueError("two earlier_shares entries have the same `until`; keep one")
        # An adaptive share of 0 is an off switch, which nothing may stand in the way of.
        if self.challenger and 0 < self.adaptive.share < self.challenger.share:
            raise ValueError(
                f"challenger.share is {self.challenger.share}, and it is taken from "
                f"adaptive.share, which is {self.adaptive.share}; lower challenger.share or raise "
                "adaptive.share"
            )
        _check_total(self.shares)
        return self

    @property
    def adaptive_names(self) -> tuple[str, ...]:
        """Returns the cohorts that a policy serves: the adaptive one, then any challenger."""
        return tuple(cohort.name for cohort in (self.adaptive, self.challenger) if cohort)

    @property
    def hold_out(self) -> ChallengerCohort | None:
        """Returns the challenger, if its policy gives every query one load."""
        challenger = self.challenger
        return challenger if challenger and not challenger.policy.learns else None

    @property
    def loads(self) -> dict[str, int]:
        """Returns the ad load of each static cohort, in the order listed."""
        return {name: cohort.ad_load for name, cohort in self.static.items()}

    @property
    def arms(self) -> tuple[int, ...]:
        return tuple(sorted(self.loads.values()))

    @property
    def control(self) -> str:
        return next(iter(self.static))

    @property
    def control_load(self) -> int:
        return self.static[self.control].ad_load

    @property
    def shares(self) -> dict[str, Decimal]:
        """Returns today's shares: the static cohorts in order, the adaptive one, any challenger."""
        shares = self._undivided_shares
        if self.challenger:
            shares[self.challenger.name] = taken = min(self.challenger.share, self.adaptive.share)
            shares[self.adaptive.name] -= taken
        return shares

    @property
    def _undivided_shares(self) -> dict[str, Decimal]:
        static = {name: cohort.share for name, cohort in self.static.items()}
        return {**static, self.adaptive.name: self.adaptive.share}

    @property
    def names(self) -> tuple[str, ...]:
        """Returns the names of today's cohorts, then those that only `earlier_shares` still has."""
        return tuple(self._spellings.values())

    @property
    def _spellings(self) -> dict[str, str]:
        spellings: dict[str, str] = {}
        for shares in (self.shares, *(entry.shares for entry in self.earlier_shares)):
            for name in shares:
                spellings.setdefault(name.casefold(), name)
        return spellings

    def shares_on(self, day: date) -> dict[str, Decimal]:
        in_force = [entry for entry in self.earlier_shares if day < entry.until]
        shares = min(in_force, key=lambda entry: entry.until).shares if in_force else self.shares
        return {self._spellings[name.casefold()]: share for name, share in shares.items()}

    def last_change(self, day: date) -> date | None:
        """Returns the first day of the shares in force on `day`, or None if they never changed."""
        return max((e.until for e in self.earlier_shares if e.until <= day), default=None)

    def assignment(self) -> Assignment:
        """Returns the cohorts' buckets as the export lists them.

        A challenger's users are within the adaptive cohort.
        """
        loads = self.loads
        cohorts, start = [], 0
        for name, share in self._undivided_shares.items():
            end = start + int(share * BUCKETS)
            cohorts.append(Cohort(name, loads.get(name), start, end))
            start = end
        return Assignment(self.salt, tuple(cohorts))

    def challenger_buckets(self) -> range:
        """Returns the challenger's buckets, if any, which are the top of the adaptive cohort's."""
        end = self.assignment().cohorts[-1].end
        share = self.shares[self.challenger.name] if self.challenger else 0
        return range(end - int(share * BUCKETS), end)
