"""The command that says why a query has its load."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, print_table, say
from elaal.cli.contexts import ContextOption, context_of
from elaal.home import Home
from elaal.report.claims import capped_revenue_clause
from elaal.report.rewards import earnings, score_style

if TYPE_CHECKING:
    from elaal.policy.base import Policy

app = typer.Typer()

_SPELLINGS_SHOWN = 5
_CONTEXTS_SHOWN = 10


@app.command(epilog=manual("concepts.md"))
def explain(
    query: Annotated[
        str, typer.Argument(help="The query. Put -- before one that starts with a dash.")
    ],
    challenger: Annotated[
        bool, typer.Option("--challenger", help="Explain the challenger's table instead.")
    ] = False,
    context: ContextOption = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how many ads a query gets, and why."""
    from elaal.jobs.operate import explain as explanation
    from elaal.store.exports import Exports, unpaused

    place, given = Home.locate(home), None
    if context:
        given = context_of(context, Exports(place.exports).require_live().context_names)
    answer = explanation.explain(place, query, of_challenger=challenger, context=given)
    if as_json:
        print_json(answer)
        return
    where = " without a context" if "contexts" in answer and not given else ""
    is_set_aside = "in_table" in answer
    source = "" if is_set_aside else f" in {answer['version']}"
    say(f"{answer['query']!r} has an ad load of {answer['ad_load']}{where}{source}.")
    if given:
        _say_context(answer, challenger)
    for notice in answer["serving"]["notices"]:
        say(notice)
    if given and not is_set_aside and _is_default_anywhere(answer):
        say(_why_by_default(answer))
        return
    answer = explanation.about_the_table(answer)
    if is_set_aside:
        table = f"The policy's table, {unpaused(answer['version'])},"
        say(f"\n{table} would give it {answer['ad_load']}. The rest is about that load.")
    elif given:
        say(f"\nWithout a context it has {answer['ad_load']}. The rest is about that load.")
    _say_overrides(answer, challenger)
    _say_evidence(answer, explanation.policy_in(answer))
    if not given:
        _say_where(
            "It has another load in these contexts.",
            [(own["context"], own["ad_load"]) for own in answer.get("contexts", [])],
        )
        _say_where(
            "Rules also limit its ad load in these contexts.",
            [(rule["context"], _allowed(rule)) for rule in answer.get("context_rules", [])],
        )


def _say_evidence(answer: dict[str, Any], policy: "Policy[Any]") -> None:
    goal, searches = answer.get("goal"), sum(arm["searches"] for arm in answer["arms"])
    spellings = answer.get("spellings", [])
    if others := [repr(key) for key in spellings if key != answer["query"]]:
        more = f" and {len(others[_SPELLINGS_SHOWN:]):,} more" if others[_SPELLINGS_SHOWN:] else ""
        say(f"It is learned as one query with {', '.join(others[:_SPELLINGS_SHOWN])}{more}.")
    if overriding := _overriding_reason(answer, policy.settings.learns):
        say(f"{overriding}\n")
    elif others and answer["query"] not in spellings:
        say("That is the default: the table lists only the spellings that the window has.\n")
    elif answer["reason"] == "policy" and policy.pools_queries:
        best = "does most for the goal" if goal else "scored highest"
        say(f"That load {best}, judging by its own searches and by similar queries'.\n")
        _print_estimates(answer)
        say(f"\nIts own {searches:,} searches in the window, as the paper's rule would see them:\n")
    elif not answer["query"]:
        say("That is the default: no table lists the empty query, and its counts are not kept.\n")
    elif policy.pools_queries:
        say(
            f"That is the default: the window has {searches:,} of its searches. The policy decides "
            "the window's busiest queries, once two loads have been tried. With dimensions, it "
            "may leave a rare one to the default of each search's context.\n"
        )
    elif answer["reason"] == "policy":
        say(f"That load scored highest over {searches:,} searches in the window.\n")
    else:
        say(
            f"That is the default: the window has {searches:,} of its searches, and the policy "
            f"needs {max(policy.settings.min_searches, 1):,}.\n"
        )
    (headings, rows), style = earnings(answer, "mean"), score_style(answer)
    print_table(
        ["ads", "searches", *headings, "score"],
        [
            (arm["ad_load"], f"{arm['searches']:,}", *row, style(arm["score"]))
            for arm, row in zip(answer["arms"], rows, strict=True)
        ],
    )
    say(f"\nscore = {policy.score_formula}")
    if answer.get("has_capped_revenue"):
        say(f"Revenue here {capped_revenue_clause(policy.settings)}.")


def _overriding_reason(answer: dict[str, Any], learns: bool) -> str | None:
    """What set the load, where the query's own searches did not come into it."""
    if answer["reason"] == "rule":
        if rule := answer.get("rule"):
            return f"Without them it would be {rule['without_it']['ad_load']}."
        return "A rule that has ended set that. The next run or `elaal publish` lifts it."
    if not learns:
        return f"That is the one load of the policy {answer['policy']['name']}."
    if (goal := answer.get("goal")) and goal["expected_conversion_loss"] is None:
        return "That is the default, which every query gets until loads can be compared."
    return None


def _say_overrides(answer: dict[str, Any], is_of_challenger: bool) -> None:
    from elaal.jobs.operate.goals import live_goal_sentences

    if challenger := answer.get("challenger"):
        name, load = challenger["name"], challenger["ad_load"]
        if is_of_challenger:
            say(f"That is in the table of the challenger {name}.")
        else:
            say(f"The challenger {name} gives it {load}.")
    if goal := answer.get("goal"):
        say("Goal: " + "\n      ".join(live_goal_sentences(goal)))
    if rule := answer.get("rule"):
        say(f"Rules hold its ad load to {_allowed(rule)}, in every cohort.")


def _say_context(answer: dict[str, Any], is_of_challenger: bool) -> None:
    say(f"That is where {_described(answer['context'])}.")
    if (challenger := answer.get("challenger")) and not is_of_challenger:
        say(f"There the challenger {challenger['name']} gives it {challenger['ad_load']}.")
    if rule := answer.get("rule"):
        say(
            f"There rules hold its ad load to {_allowed(rule)}, in every cohort. Without them it "
            f"would be {rule['without_it']['ad_load']}."
        )


def _is_default_anywhere(answer: dict[str, Any]) -> bool:
    return bool(answer["reason"] == answer["without_context"]["reason"] == "default")


def _why_by_default(answer: dict[str, Any]) -> str:
    if not (matched := answer["matched_context"]):
        return (
            "The table lists neither this query nor a default for that context, so that is its "
            "plain default. Leave out --context to see the contexts that have another."
        )
    return (
        f"The table does not list this query, so it gets the default where {_described(matched)}. "
        "That load scored highest for such searches, judging by the static cohorts. Without a "
        f"context it has {answer['without_context']['ad_load']}."
    )


def _say_where(heading: str, loads: list[tuple[dict[str, str], object]]) -> None:
    if loads:
        say(f"\n{heading} Choose one with --context.")
    for context, load in loads[:_CONTEXTS_SHOWN]:
        say(f"  Where {_described(context)}: {load}")
    if more := loads[_CONTEXTS_SHOWN:]:
        say(f"  And {len(more):,} more, which --json lists.")


def _described(context: dict[str, str]) -> str:
    return " and ".join(f"{n} is {repr(v) if v else 'missing'}" for n, v in context.items())


def _allowed(rule: dict[str, Any]) -> str:
    limits = {"at least": rule["min_ad_load"], "at most": rule["max_ad_load"]}
    return " and ".join(f"{word} {n}" for word, n in limits.items() if n is not None)


def _print_estimates(answer: dict[str, Any]) -> None:
    chosen = next(arm for arm in answer["arms"] if arm["ad_load"] == answer["ad_load"])
    (headings, rows), style = earnings(answer, "estimated"), score_style(answer)

    def gap(arm: dict[str, Any]) -> str:
        if arm is chosen or not arm["is_tried"]:
            return "chosen" if arm is chosen else "never tried"
        behind = arm["estimated_score"] - chosen["estimated_score"]
        return f"{score_style(answer, '+')(behind)} ({style(arm['gap_std_error'])})"

    print_table(
        ["ads", *headings, "score (standard error)", "against the chosen load"],
        [
            (
                arm["ad_load"],
                *row,
                f"{style(arm['estimated_score'])} ({style(arm['std_error'])})",
                gap(arm),
            )
            for arm, row in zip(answer["arms"], rows, strict=True)
        ],
    )
    if answer.get("goal"):
        say(
            "\nUnder the goal, this score also counts the goal's price for conversions and for "
            "ads. The formula at the end is for the next table, and leaves those out."
        )
    if trust := answer.get("expected_revenue_trust"):
        say(
            f"\nExpected revenue is trusted {trust['level']:.0%} on how much a query earns, and "
            f"{trust['own_curve']:.0%} on its own response to ads."
        )
