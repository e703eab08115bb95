"""The command that says why a query has its load."""

from typing import Annotated

import typer

from elaal.cli.common import HomeOption, JsonOption, print_json, print_table, say
from elaal.home import Home

app = typer.Typer()


@app.command()
def explain(
    query: Annotated[str, typer.Argument(help="As a user would type it.")],
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Why the live table gives this query its load."""
    from elaal.pipeline import explain as explanation

    answer = explanation.explain(Home.locate(home), query)
    if as_json:
        print_json(answer)
        return
    policy, searches = answer["policy"], sum(arm["searches"] for arm in answer["arms"])
    say(f"{answer['query']!r} has an ad load of {answer['ad_load']} in {answer['version']}.")
    if answer["reason"] == "policy":
        say(f"That load scored highest over {searches:,} searches in the window.\n")
    else:
        say(
            f"That is the default: the window has {searches:,} of its searches, and the policy "
            f"needs {max(policy['min_searches'], 1):,}.\n"
        )
    print_table(
        ["ads", "searches", "mean conversion", "mean revenue", "score"],
        [
            (
                arm["ad_load"],
                f"{arm['searches']:,}",
                *(f"{arm[key]:.4f}" for key in ("mean_conversion", "mean_revenue", "score")),
            )
            for arm in answer["arms"]
        ],
    )
    say(
        f"\nscore = mean conversion + {policy['revenue_weight']:g} x mean revenue "
        f"- {policy['tie_break']:g} x ads"
    )
