"""The command that says why a query has its load."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, print_table, say
from elaal.cli.contexts import ContextOption, context_of
from elaal.home import Home
from elaal.report.claims import capped_revenue_clause
from elaal.report.rewards import earnings, score_style
from elaal.report.words import counted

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
    source = "" if is_set_aside else f" in version {answer['version']}"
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
        say(f"\n{table} would give it {_ads(answer)}. What follows explains that load.")
    elif given:
        say(f"\nWithout a context it gets {_ads(answer)}. What follows explains that load.")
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
    spellings, own = answer.get("spellings", []), counted(searches, "search", "searches")
    if others := [repr(key) for key in spellings if key != answer["query"]]:
        more = f" and {len(others[_SPELLINGS_SHOWN:]):,} more" if others[_SPELLINGS_SHOWN:] else ""
        shown = ", ".join(others[:_SPELLINGS_SHOWN])
        say(f"Its searches are counted together with those for {shown}{more}.")
    if overriding := _overriding_reason(answer, policy.settings.learns):
        say(f"{overriding}\n")
    elif others and answer["query"] not in spellings:
        say("That is the default load, because nobody searched for this spelling in the window.\n")
    elif answer["reason"] == "policy" and policy.pools_queries:
        best = "earns most within the goal" if goal else "scored highest"
        say(f"That load {best}. These estimates draw on this query and on similar ones:\n")
        _print_estimates(answer)
        say(f"\nFor comparison, these are the plain averages of its {own} in the window:\n")
    elif not answer["query"]:
        say(
            "That is the default load, because no table lists the empty query. elaal keeps no "
            "figures for it.\n"
        )
    elif policy.pools_queries:
        say(
            f"That is the default load, because the table does not list this query. It has {own} "
            "in the window. The policy lists only the window's busiest queries, and none until two "
            "loads have been tried. If you use dimensions, it may also leave out a rare query, "
            "which then gets the default load of each search's context.\n"
        )
    elif answer["reason"] == "policy":
        say(f"That load scored highest over {own} in the window.\n")
    else:
        say(
            f"That is the default load, because this query has {own} in the window, and the policy "
            f"needs at least {max(policy.settings.min_searches, 1):,}.\n"
        )
    (headings, rows), style = earnings(answer, "mean"), score_style(answer)
    print_table(
        ["ads", "searches", *headings, "score"],
        [
            (arm["ad_load"], f"{arm['searches']:,}", *row, style(arm["score"]))
            for arm, row in zip(answer["arms"], rows, strict=True)
        ],
    )
    say("\nscore = " + policy.score_formula.replace(" x ", " × ").replace(" - ", " − "))
    if answer.get("has_capped_revenue"):
        say(f"Revenue here {capped_revenue_clause(policy.settings)}.")


def _overriding_reason(answer: dict[str, Any], learns: bool) -> str | None:
    """Says what set the load, where the query's own searches did not come into it."""
    if answer["reason"] == "rule":
        if rule := answer.get("rule"):
            return f"Without them it would be {rule['without_it']['ad_load']}."
        return (
            "That load comes from a rule that has ended. To remove the rule from the table, run "
            "`elaal publish`, or wait for the next run."
        )
    if not learns:
        return f"The policy `{answer['policy']['name']}` gives every query that load."
    if (goal := answer.get("goal")) and goal["expected_conversion_loss"] is None:
        return "That is the default load. Every query gets it until the policy can compare loads."
    return None


def _say_overrides(answer: dict[str, Any], is_of_challenger: bool) -> None:
    from elaal.jobs.operate.goals import live_goal_sentences

    if challenger := answer.get("challenger"):
        name = challenger["name"]
        if is_of_challenger:
            say(f"That load is from the table of the challenger {name}.")
        else:
            say(f"The challenger {name} gives it {_ads(challenger)}.")
    if goal := answer.get("goal"):
        say("Goal: " + "\n      ".join(live_goal_sentences(goal)))
    if rule := answer.get("rule"):
        say(f"Rules limit its ad load to {_allowed(rule)}, in every cohort.")


def _say_context(answer: dict[str, Any], is_of_challenger: bool) -> None:
    say(f"That is for searches where {_described(answer['context'])}.")
    if (challenger := answer.get("challenger")) and not is_of_challenger:
        say(f"In that context, the challenger {challenger['name']} gives it {_ads(challenger)}.")
    if rule := answer.get("rule"):
        say(
            f"In that context, rules limit its ad load to {_allowed(rule)}, in every cohort. "
            f"Without them it would be {rule['without_it']['ad_load']}."
        )


def _is_default_anywhere(answer: dict[str, Any]) -> bool:
    return bool(answer["reason"] == answer["without_context"]["reason"] == "default")


def _why_by_default(answer: dict[str, Any]) -> str:
    if not (matched := answer["matched_context"]):
        return (
            "That is the table's plain default load, because the table lists neither this query "
            "nor that context. To see which contexts have another load, leave out --context."
        )
    return (
        f"The table does not list this query, so it gets the default where {_described(matched)}. "
        "That load scored highest for such searches, judging by the static cohorts. Without a "
        f"context it gets {_ads(answer['without_context'])}."
    )


def _say_where(heading: str, loads: list[tuple[dict[str, str], object]]) -> None:
    if loads:
        say(f"\n{heading} To see more about one, pass --context.")
    for context, load in loads[:_CONTEXTS_SHOWN]:
        say(f"  Where {_described(context)}: {load}")
    if more := loads[_CONTEXTS_SHOWN:]:
        say(f"  And {len(more):,} more, which --json lists.")


def _ads(served: dict[str, Any]) -> str:
    return counted(served["ad_load"], "ad")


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
            "\nThe scores above include the prices that the goal puts on conversions and on ads. "
            "The scores below, and the formula at the end, leave those prices out."
        )
    if trust := answer.get("expected_revenue_trust"):
        say(
            "\nThe estimates use the column expected_revenue as far as it has predicted real "
            f"revenue. They trust it {trust['level']:.0%} on how much a query earns, and "
            f"{trust['own_curve']:.0%} on how that changes with the load."
        )
