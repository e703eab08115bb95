"""Commands that weigh the evidence."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_grid, print_json, say
from elaal.errors import UsageError
from elaal.home import Home
from elaal.warning_codes import with_codes

app = typer.Typer()

_SIMULATED = "These figures rest on simulated logs."


def _day_option(flag: str, purpose: str) -> Any:
    def parse(text: str) -> date:
        try:
            return date.fromisoformat(text.strip())
        except ValueError:
            raise UsageError(
                f"{flag} {text!r} is not a day. Give one such as 2026-03-05."
            ) from None

    return typer.Option(flag, parser=parse, metavar="DAY", help=purpose, show_default=False)


FirstDay = Annotated[
    date | None,
    _day_option(
        "--from",
        "The first day to cover. Default: the day on which today's shares began.",
    ),
]
LastDay = Annotated[
    date | None,
    _day_option("--to", "The last day to cover. Default: the day of the newest search."),
]


@app.command(epilog=manual("guides/results.md"))
def report(
    first: FirstDay = None,
    last: LastDay = None,
    history_first: Annotated[
        date | None,
        _day_option(
            "--history-from", "The first of the earlier days that choose the best fixed load."
        ),
    ] = None,
    history_last: Annotated[
        date | None,
        _day_option(
            "--history-to", "The last of those days. Default: the day before the first covered."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write the report and its data here, and leave reports/ as it is.",
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the full report, which says what the policy has earned."""
    from elaal.evidence.period import Request
    from elaal.jobs.analysis.full_report import write_full_report

    asked = Request(first, last, history_first, history_last)
    written = write_full_report(Home.locate(home), asked, out)
    page, period = written.page, written.evidence.period
    if as_json:
        about = {
            "report": str(written.path),
            "simulated": page.is_simulated,
            "period": period.days.to_document(),
            "verdict_period": period.verdict_days.to_document(),
            "history": period.history and period.history.to_document(),
            "verdict": page.verdict,
            "answer": page.answer,
            "leads_per_search": written.evidence.verdict.per_search,
            "days_to_verdict": written.evidence.wait and written.evidence.wait.days,
            **with_codes(page.warnings),
            "notes": page.notes,
        }
        print_json(about | written.evidence.results.to_document())
        return
    for line in (page.verdict, *page.answer, *[_SIMULATED] * page.is_simulated):
        say(line)
    if first_screen := page.first_screen:
        print_grid(first_screen.tables[0])
        say("\n" + "\n".join(first_screen.caveats))
    for note in page.notes:
        say(note)
    if any("/" not in name for name in written.evidence.results.skipped):
        say("Some further analyses were skipped. The report says which, and why.")
    say(f"Report: {written.path}")


@app.command(epilog=manual("guides/choosing.md"))
def calibrate(
    first: FirstDay = None,
    last: LastDay = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Suggest a revenue weight and a default ad load from your logs."""
    from elaal.evidence.paper.calibration import Recommendation, suggestions
    from elaal.evidence.period import Request
    from elaal.jobs.analysis import calibrate as job
    from elaal.report.advice import advice
    from elaal.runs.provenance import rests_on_simulated_logs

    place = Home.locate(home)
    found = job.calibrate(place, Request(first, last))
    if as_json:
        pair = Recommendation.of(found.results, found.design)
        about = {
            "policy": None if found.comparability.fault else pair.to_document(),
            "simulated": rests_on_simulated_logs(place),
            "period": found.period.days.to_document(),
            **with_codes(found.comparability.faults + found.comparability.validity_warnings),
            "notes": found.notes,
        }
        suggested = suggestions(found.results, found.comparability)
        print_json(suggested | about | found.results.to_document())
        return
    for line in (
        *[_SIMULATED] * rests_on_simulated_logs(place),
        *advice(found.results, found.design, found.comparability),
        *found.results.reasons("revenue_weight", "default_ad_load"),
        *found.notes,
    ):
        say(line)
    say(
        f"This is based on the logs from {found.period.days}. Nothing in {place.settings_file} "
        "was changed."
    )
