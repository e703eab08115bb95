"""The command that plans a trial."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, say
from elaal.errors import UsageError
from elaal.home import Home

if TYPE_CHECKING:
    from elaal.evidence.estimate import Estimate
    from elaal.jobs.analysis.plan import Plan

app = typer.Typer()

_FEWEST_SEARCHES, _MOST_SEARCHES = 1, 1e12


@app.command(epilog=manual("guides/planning.md"))
def plan(
    searches_per_day: Annotated[
        float | None,
        typer.Option(metavar="N", help="Plan for this traffic. Default: that of your logs."),
    ] = None,
    lift: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="The gain that you expect, such as 0.05 for 5%. Default: the gain in your logs if "
            "it is clear, or else 2%.",
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say whether your traffic is enough for a trial, and which shares to use."""
    if searches_per_day is not None and not _FEWEST_SEARCHES <= searches_per_day <= _MOST_SEARCHES:
        raise UsageError(
            f"--searches-per-day {searches_per_day:g} is out of range. Give a number from "
            f"{_FEWEST_SEARCHES} to {_MOST_SEARCHES:g}, such as 200000."
        )
    if lift is not None and not 0 < lift < 1:
        raise UsageError(
            f"--lift {lift:g} is out of range. Give a fraction above 0 and below 1, such as 0.02 "
            "for 2%."
        )
    from elaal.cli import plan_words
    from elaal.jobs.analysis import plan as planning
    from elaal.runs.provenance import rests_on_simulated_logs

    place = Home.locate(home)
    found = planning.plan(place, searches_per_day, lift)
    has_simulated_logs = not found.basis.market and rests_on_simulated_logs(place)
    if as_json:
        about = {"simulated": has_simulated_logs or bool(found.basis.market)}
        print_json(about | _document(found) | {"advice": list(plan_words.decision(found))})
        return
    if has_simulated_logs:
        say("This home's logs are simulated.")
    plan_words.print_plan(found)


def _document(found: "Plan") -> dict[str, Any]:
    """Returns the plan as `--json` prints it. Its fields are public.

    `lift` is the one that the days rest on: the flag's, or else the logs', or else the usual one.
    `measured_lift` is the logs' own, clear or not. `days` and `likely_days` are the further days in
    which half of all trials, and four in five, get their verdict. They are None beyond ten years
    and once the trial has its verdict, and they leave out the days that a new policy needs to
    learn. In `shares`, the adaptive cohort's is without the challenger's.
    """
    today, planned = found.costs(today=True), found.costs(today=False)
    return {
        "go": found.decision.is_go,
        "reason": found.decision,
        "market": found.basis.market,
        "searches_per_day": found.searches_per_day,
        "outcome": found.objective,
        "lift": found.supposed_lift,
        "measured_lift": _with_interval(found.measured),
        "subject": found.trial.pair.subject,
        "baseline": found.trial.pair.baseline,
        "hold_out_load": found.trial.hold_out_load,
        "static_cost": planned["reward"].estimate if "reward" in planned else None,
        "metrics": {
            outcome: {
                "static_cost": _with_interval(planned.get(outcome)),
                "static_cost_at_current_shares": _with_interval(today.get(outcome)),
                **{f"least_lift_in_{weeks}_weeks": own for weeks, own in least.items()},
            }
            for outcome, least in found.least_lifts.items()
        },
        "shares": {name: float(share) for name, share in found.trial.shares.items()},
        "days": found.days,
        "likely_days": found.likely_days,
        "days_at_current_shares": found.days_at_current_shares,
        "sources": found.sources,
        "notes": list(found.basis.notes),
    }


def _with_interval(found: "Estimate | None") -> dict[str, float | None] | None:
    if found is None:
        return None
    return {"estimate": found.estimate, "ci_low": found.ci_low, "ci_high": found.ci_high}
