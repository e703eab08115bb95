"""The command that plans a trial."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from elaal.cli.common import HomeOption, JsonOption, print_json, say
from elaal.errors import UsageError
from elaal.home import Home

if TYPE_CHECKING:
    from elaal.jobs.analysis.plan import Plan
    from elaal.settings import Settings

app = typer.Typer()

_FEWEST_SEARCHES, _MOST_SEARCHES = 1, 1e12
_SOURCES = {"given": "as given", "logs": "from the logs", "simulator": "simulated"}


@app.command()
def plan(
    searches_per_day: Annotated[
        float | None,
        typer.Option(metavar="N", help="Of all users. Default: the logs', or else the paper's."),
    ] = None,
    lift: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="The gain in reward to plan for, such as 0.02 for 2%. Default: the logs' where "
            "it is clear, or else the simulated market's.",
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """The lift to expect, what it costs to learn, and the shares and days it takes to show it."""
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
    from elaal.jobs.analysis import plan as planning
    from elaal.runs.provenance import rests_on_simulated_logs

    place = Home.locate(home)
    found = planning.plan(place, searches_per_day, lift)
    has_simulated_logs = "logs" in found.sources.values() and rests_on_simulated_logs(place)
    if as_json:
        is_simulated = has_simulated_logs or "simulator" in found.sources.values()
        print_json({"simulated": is_simulated} | _document(found))
        return
    if has_simulated_logs:
        say("This home's logs are simulated.")
    settings = place.settings()
    for line in (*found.notes, *_expectations(found, settings), "", *_settings(found, settings)):
        say(line)


def _document(found: "Plan") -> dict[str, Any]:
    return {
        "searches_per_day": found.searches_per_day,
        "lift": found.lift,
        "subject": found.trial.pair.subject,
        "baseline": found.trial.pair.baseline,
        "hold_out_load": found.trial.hold_out_load,
        "static_cost": found.static_cost,
        "shares": {name: float(share) for name, share in found.trial.shares.items()},
        "days": found.days,
        "likely_days": found.likely_days,
        "days_at_current_shares": found.days_at_current_shares,
        "sources": found.sources,
        "notes": list(found.notes),
    }


def _expectations(found: "Plan", settings: "Settings") -> Iterator[str]:
    from elaal.policy.base import policy_of
    from elaal.report.words import change, counted, duration, interval, percent, whole

    trial, source = found.trial, {key: _SOURCES[value] for key, value in found.sources.items()}
    subject, baseline = trial.pair
    if trial.hold_out_load is not None:
        baseline = f"a fixed load of {counted(trial.hold_out_load, 'ad')}"
    traffic = source["searches_per_day"].replace(
        "simulated", "the paper's; pass --searches-per-day"
    )
    yield f"Traffic: {whole(found.searches_per_day)} searches a day ({traffic})."
    yield f"Lift:    {change(found.lift)} in reward, {subject} over {baseline} ({source['lift']})."
    if seen := found.measured:
        yield f"         The logs so far show {change(seen.estimate)} ({interval(seen, change)})."
    is_papers_rule = policy_of(settings.policy).is_papers_rule
    if found.lift <= 0 and trial.hold_out_load is not None and is_papers_rule:
        yield "         That is no gain. With little traffic, policy.name: pooled does better."
    cost = f"give up {percent(found.static_cost)} of the platform's reward"
    if found.static_cost < 0:
        cost = f"cost nothing, and add {percent(-found.static_cost)} to the platform's reward"
    yield f"Cost:    the static cohorts {cost} ({source['static_cost']})."
    wait, likely = duration(found.days), duration(found.likely_days)
    yield f"Days:    a verdict takes {wait} at the shares below (noise {source['noise']})."
    if likely != wait:
        yield f"         For four chances in five, allow {likely}."
    yield f"         At today's shares it takes {duration(found.days_at_current_shares)}."


def _settings(found: "Plan", settings: "Settings") -> Iterator[str]:
    trial, cohorts = found.trial, settings.cohorts
    if trial.shares == cohorts.shares:
        yield "Today's shares are already the quickest."
        return
    shares = {name: float(share) for name, share in trial.shares.items()}
    yield "In elaal.yaml, under cohorts:"
    if resizes_static := any(trial.shares[name] != cohorts.shares[name] for name in cohorts.static):
        yield "  static:"
        for name, load in cohorts.loads.items():
            yield f"    {_quoted(name)}: {{ad_load: {load}, share: {shares[name]:g}}}"
    served = sum(shares[name] for name in trial.pair)
    yield f"  adaptive: {{name: {_quoted(cohorts.adaptive.name)}, share: {served:g}}}"
    if cohorts.challenger:
        yield f"  # and in the challenger, share: {shares[trial.challenger]:g}"
    else:
        policy = f"{{name: fixed, default_ad_load: {trial.hold_out_load}}}"
        share = shares[trial.challenger]
        yield f"  challenger: {{name: {trial.challenger}, share: {share:g}, policy: {policy}}}"
    if resizes_static:
        yield "These move users between static cohorts, so confirm with `elaal run --force`."
    yield "Then add the line for earlier_shares that the run shows. Nothing was changed."


def _quoted(name: str) -> str:
    """JSON's strings are YAML's too."""
    return json.dumps(name, ensure_ascii=False)
