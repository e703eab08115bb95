"""Commands that compare policies."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from elaal import hours
from elaal.cli.common import (
    MARKET_HELP,
    HomeOption,
    JsonOption,
    Market,
    manual,
    print_grid,
    print_json,
    print_table,
    say,
)
from elaal.errors import UsageError
from elaal.home import Home
from elaal.metrics import formula

if TYPE_CHECKING:
    from elaal.replay.findings import Findings

app = typer.Typer()

_LEAST_TRAFFIC, _MOST_TRAFFIC = 0.0001, 10
_ASSUMED = "The structure of this shop is assumed, and was not measured."
_WHO = {"policy": ("policy", ""), "ads": ("ad_load", ".1f")}
_LIFT = {"lift": ("lift", "+.2%"), "share of oracle's gain": ("share_of_oracle_gain", ".0%")}


class Grain(StrEnum):
    search = "search"
    listing = "listing"


class ExpectedRevenue(StrEnum):
    clicks = "clicks"
    predictions = "predictions"


@app.command(epilog=manual("method/simulations.md"))
def simulate(
    market: Annotated[
        Market, typer.Option(metavar="paper|retail", help=MARKET_HELP)
    ] = Market.paper,
    traffic: Annotated[
        float,
        typer.Option(metavar="X", help="The traffic, as a multiple of 147,000 searches an hour."),
    ] = 0.1,
    days: Annotated[
        int, typer.Option(min=1, max=366, metavar="N", help="How many days to simulate.")
    ] = 7,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="The same seed gives the same market.")
    ] = 0,
    logs: Annotated[
        Grain | None,
        typer.Option(
            metavar="search|listing",
            help="Write logs into a new home, with a row for each search or each listing.",
        ),
    ] = None,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="T", help="The ISO time at which those logs end. Default: now."),
    ] = None,
    delay_hours: Annotated[
        float | None,
        typer.Option(
            metavar="HOURS",
            help="Have conversions follow their search after this median delay.",
        ),
    ] = None,
    expected_revenue: Annotated[
        ExpectedRevenue | None,
        typer.Option(metavar="clicks|predictions", help="Also log this kind of expected_revenue."),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compare policies in a simulated market, or write that market's logs."""
    if not _LEAST_TRAFFIC <= traffic <= _MOST_TRAFFIC:
        raise UsageError(
            f"--traffic {traffic:g} is out of range. Give a multiple of the paper's traffic from "
            f"{_LEAST_TRAFFIC} to {_MOST_TRAFFIC}, such as 0.1."
        )
    end = hours.parse_as_of(as_of)
    if end is None or end < 24 * days or (as_of and not logs):
        raise UsageError(
            "--as-of says where simulated logs end. Give it with --logs, as an ISO time such as "
            "2026-03-05T00:00:00Z."
        )
    if market == Market.retail and expected_revenue:
        raise UsageError(
            "The retail market's revenue is already that of clicks, and it logs no "
            "expected_revenue. Leave out --expected-revenue."
        )

    from elaal.jobs.analysis.contest import compare_in_the_shop, compare_policies
    from elaal.jobs.operate.simulate import simulate_logs
    from elaal.market import Delay, LogLayout, MarketShape, paper
    from elaal.market.retail.campaigns import Budgets
    from elaal.market.retail.truth import ShopShape

    place = Home.locate(home)
    searches = traffic * paper.SEARCHES_PER_HOUR
    shape = (
        ShopShape(seed, searches, budgets=Budgets())
        if market == Market.retail
        else MarketShape(
            seed, searches, expected_revenue=expected_revenue.value if expected_revenue else None
        )
    )
    settings, delay = place.settings(), None
    if delay_hours is not None:
        delay = Delay(delay_hours, settings.logs.attribution_hours)
        if not 0 <= delay_hours < delay.longest_hours:
            raise UsageError(
                f"--delay-hours {delay_hours:g} is out of range. Give a median from 0 to under "
                f"logs.attribution_hours, which is {delay.longest_hours}, or raise that setting."
            )
    if logs is None:
        if isinstance(shape, ShopShape):
            (print_json if as_json else _print_shop)(
                compare_in_the_shop(settings, shape, days, delay)
            )
        else:
            (print_json if as_json else _print_contest)(
                compare_policies(settings, shape, days, delay)
            )
        return
    layout = LogLayout(logs.value, hours_per_file=24 if traffic < 1 else 1, delay=delay)
    files, rows = simulate_logs(place, shape, range(end - 24 * days, end), layout)
    if as_json:
        print_json({"simulated": True, "rows": rows, "files": list(map(str, files))})
    else:
        say(f"Wrote {rows:,} simulated rows in {len(files)} files to {files[0].parent}.")
        if market == Market.retail:
            say(f"{_ASSUMED} Its settings are in {place.settings_file}.")
        say("Next, in that home: elaal run --as-of latest")


def _say_how_it_was_played(contest: dict[str, Any]) -> None:
    say(
        f"Simulated: seed {contest['seed']}, {contest['searches_per_hour']:,.0f} searches an hour, "
        f"scored over {24 * contest['days']} hours. Figures are true means per search.\n"
    )


def _print_shop(contest: dict[str, Any]) -> None:
    _say_how_it_was_played(contest)
    say(f"{_ASSUMED} Money is in euros.\n\nFixed loads:")
    amounts = {
        "ad revenue": ("revenue", ".4f"),
        "clicks": ("clicks", ".4f"),
        "orders": ("conversion", ".4f"),
        "order value": ("order_value", ".3f"),
        "reward": ("reward", ".4f"),
    }
    _print_rows(contest["static_cohorts"], {"ads": ("ad_load", ""), **amounts})
    say(f"\nPolicies, by reward = {formula(contest['reward'])}:")
    _print_rows(contest["policies"], {**_WHO, **amounts, **_LIFT})
    say("\nThe oracle knows the best load for each query, category, platform and country.")
    say("Advertisers have daily budgets, so each row is what the shop earns if everyone gets it.")


def _print_rows(rows: list[dict[str, Any]], columns: dict[str, tuple[str, str]]) -> None:
    """Prints a table whose `columns` give each heading's key and format."""
    print_table(
        list(columns), [[_shown(row[key], form) for key, form in columns.values()] for row in rows]
    )


def _print_contest(contest: dict[str, Any]) -> None:
    _say_how_it_was_played(contest)
    if contest["delay_hours"] is not None:
        say(f"Installs follow their search after a median of {contest['delay_hours']:g} hours.\n")
    cohorts = contest["static_cohorts"]
    say(f"Static cohorts, against a load of {cohorts[0]['against']}:")
    changes = ("revenue", "paper_revenue", "conversion", "paper_conversion")
    print_table(
        ["ads", "revenue", "in the paper", "conversions", "in the paper"],
        [
            (row["ad_load"], *(_shown(row[f"{c}_change"], "+.1%") for c in changes))
            for row in cohorts
        ],
    )
    say(f"\nPolicies, by reward = {formula(contest['reward'])}:")
    columns = {
        **_WHO,
        "revenue": ("revenue", ".2f"),
        "conversions": ("conversion", ".4f"),
        **_LIFT,
        "hours to adapt": ("hours_to_adapt", ".0f"),
    }
    _print_rows(contest["policies"], columns)
    say(
        "\nHours to adapt is how long a policy goes on serving a poor load after a brand starts "
        f"to advertise on a query. It is the median of {contest['brand_entries']} such cases, "
        "each followed for 3 days. A dash means that no case counts, or that half took longer."
    )


def _shown(value: object, form: str) -> str:
    return "-" if value is None else format(value, form)


@app.command(epilog=manual("guides/choosing.md"))
def replay(
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A setting to try, such as policy.window_hours=48. Repeat it to try up to eight "
            "combinations. Default: try your challenger or hold-out, or else the other of "
            "laal and pooled.",
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate what another policy or setting would have earned on your logs."""
    from elaal.jobs.analysis import replay as replaying

    findings, page = replaying.replay(Home.locate(home), assignments or [])
    if as_json:
        print_json(findings.to_document() | {"report": str(page)})
    else:
        _print_findings(findings)
        say(f"\nReport: {page}")


def _print_findings(findings: "Findings") -> None:
    from elaal.jobs.analysis.replay import change_tables

    for sentence in findings.sentences:
        say(sentence)
    if not findings.fault:
        for table in change_tables(findings):
            print_grid(table)
        for line in ("", *findings.scope, ""):
            say(line)
        print_table(*findings.summary())
    for note in ("", *findings.notes):
        say(note)
