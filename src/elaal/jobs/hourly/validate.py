"""The fourth step: Great Expectations checks the new table, and the challenger's."""

from elaal.quality.table_suite import check_table
from elaal.runs.kept import window_counts
from elaal.runs.run import Run
from elaal.runs.suite_results import keep_table_result
from elaal_client.rules import RuleBook


def validate(run: Run) -> None:
    with run.step("validate"):
        table, challenger = run.table(), run.of_challenger()
        book = RuleBook(table.rules, table.published_at)
        _check(run, table.ad_loads, book)
        if challenger and table.challenger and challenger.settings.policy.learns:
            _check(challenger, table.challenger.ad_loads, book)


def _check(run: Run, ad_loads: dict[str, int], book: RuleBook) -> None:
    # A rule's own load need not be an arm, nor its query have any searches.
    learned = {query: load for query, load in ad_loads.items() if load not in book.bounds(query)}
    searches = window_counts.searches_by_query(run.home, run.decision, learned)
    refusal, result = check_table(learned, searches, run.settings)
    if refusal or not run.is_challenger:
        keep_table_result(run.home, result)
    if refusal:
        raise refusal
