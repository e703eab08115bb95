"""Warnings, each with a code that stays the same however it is worded."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum, auto
from typing import Any, Self

log = logging.getLogger(__name__)


class Code(StrEnum):
    """The code of a warning.

    Users' scripts and alert rules match on these values, so a released one never changes.
    Each docstring is the code's entry in docs/reference/warnings.md.
    """

    AD_CONVERSIONS_EXCEED = auto()
    """Some `ad_conversion` is above its `conversion`, which must count organic conversions too."""
    ALERT_UNSENT = auto()
    """An alert did not get through. Try the address with `elaal alert --test`."""
    AMBIGUOUS_TEXT = auto()
    """Quotation marks or backslashes can be read in two ways. Set `logs.quoted` or
    `logs.escape`."""
    AMBIGUOUS_TIME = auto()
    """Some times lack an hour, or fall in the hour that clocks repeat. Export them with an
    offset."""
    AUDIT_LOG_UNWRITTEN = auto()
    """An action is missing from `elaal history`. Check the disk."""
    BACKFILL_UNFINISHED = auto()
    """Old hours are still being read, so reports lack them. Later runs finish the work."""
    BAD_EXPECTED_REVENUE = auto()
    """Some `expected_revenue` is not a number, and counts as 0."""
    BAD_ROWS = auto()
    """Some rows were quarantined. Repair the export."""
    BAD_ROWS_REMOVED = auto()
    """Bad rows that an earlier release accepted no longer count. Run `elaal report` again."""
    BOTS = auto()
    """Some searches were set aside as a bot's. If they are real, raise
    `logs.max_searches_per_user_hour`."""
    BRANDS_UNREADABLE = auto()
    """`brands.csv` has a mistake, so its last good content is used."""
    BROKEN_HOURS = auto()
    """Some hours are so unusual that the report withholds its gain. Send them again, or exclude
    them."""
    CAPPED_REVENUE_EXCEEDS = auto()
    """Some `capped_revenue` is above its `revenue`. Give both the same unit."""
    CHANGE_FEED = auto()
    """A column that marks deletions or corrections is not read. Paste the `select`."""
    COHORT_OUTAGE = auto()
    """One cohort's searches are missing from some hours. Restore or exclude those hours."""
    COHORT_WITHOUT_OUTCOMES = auto()
    """One cohort alone has no conversions or no revenue. Look for lost logs."""
    COHORTS_INCOMPARABLE = auto()
    """The logs do not match the cohorts in `elaal.yaml`, so there is no verdict."""
    COLUMNS_CONFLICT = auto()
    """Columns such as `revenue` and `Revenue` disagree. Export only one."""
    CONTEXT_NOT_PASSED = auto()
    """The backend logs a dimension, but does not pass it to `decide`."""
    DEMO_OFF_REDIS = auto()
    """A demo ignores `ELAAL_REDIS_URL`. Set `publish.redis_url` to publish it there."""
    DIMENSION_CHANGED = auto()
    """Most of a dimension's values changed at once. Check its column."""
    DIMENSION_MISSING = auto()
    """No source has a declared dimension. Map it under `columns`."""
    DIMENSION_PERSONAL = auto()
    """A dimension has so many values that it may identify people. Log something coarser."""
    DISPUTED_SEARCHES = auto()
    """Rows of one `search_id` name different users, cohorts or queries. Make the ids unique."""
    EARLIER_RELEASE = auto()
    """An earlier release gave this warning. The next run replaces it."""
    EMPTY_OUTCOMES = auto()
    """Some outcomes have no conversion and no amount. Write 1 if they are conversions."""
    EMPTY_QUERIES = auto()
    """Most searches have an empty query. Check the export."""
    ENCODED_QUERIES = auto()
    """Queries are still encoded, as in `city+maps`. Paste the `select`."""
    ENCODING_GUESSED = auto()
    """A file is not UTF-8. Confirm the guess with `logs.encoding`."""
    EVENTS_MERGED = auto()
    """Different outcomes share an `event_id`, so only one counts. Make the ids unique."""
    EXCLUSION_OPEN = auto()
    """An entry of `logs.exclude` ends in the future. Correct its `to`."""
    FEED_AWAITED = auto()
    """No outcomes have come since `--force`. Unless they are only late, exclude those hours."""
    FEED_RECOVERED = auto()
    """The logs look normal again, but the broken hours still count. Exclude them."""
    FILE_EMPTY = auto()
    """A file has no rows. Check the export."""
    FILE_REJECTED = auto()
    """An old file was rejected during a backfill. Try it with `elaal check`."""
    FILE_STILL_WRITTEN = auto()
    """A file changed while it was read. The next run reads it."""
    FILE_UNSORTED = auto()
    """A large file could not be sorted, so it is slow to read. Free some disk space."""
    FUTURE_SEARCHES = auto()
    """Some searches are dated over a day ahead. Check the clock, or withdraw their files."""
    FUTURE_TABLE = auto()
    """The live table was dated in the future. Check the clock."""
    GOAL_UNMET = auto()
    """No table can meet the goal, so the nearest is served. Loosen the goal or the rules."""
    GOAL_UNVERIFIED = auto()
    """Traffic is too low to prove that the goal is kept. You need not act."""
    GUARDRAIL_TRIPPED = auto()
    """The policy is losing more than a guardrail allows. Pause it, and read the report."""
    HOUSEKEEPING_FAILED = auto()
    """Airflow's old runs and logs could not be removed. Check the disk."""
    ID_SPELLINGS = auto()
    """The same ids are written in two ways. Paste the `select`."""
    INFERRED_ARM = auto()
    """Adaptive searches have no `ad_load`, so unfilled slots look like low loads. Log that
    column."""
    LATE_OUTCOMES = auto()
    """Many outcomes came too late to count. Check their clock, or raise
    `logs.attribution_hours`."""
    LISTINGS_REPLACED = auto()
    """A changed file has fewer listings for some searches, and the others no longer count."""
    LOAD_OFF_ARM = auto()
    """Searches have a load that no static cohort has, so the policy cannot learn from them."""
    LOGS_STALLED = auto()
    """No new logs have come since the last run. Repair the delivery."""
    LONG_PAUSE = auto()
    """The policy has been paused for over a day. `elaal resume` ends that."""
    LOPSIDED_REWARD = auto()
    """One metric makes up nearly all of the reward. Check its column and its weight."""
    METRIC_INCOMPLETE = auto()
    """Older hours lack a metric. Wait, or send their files again with that column."""
    METRIC_MISSING = auto()
    """No source has a declared metric. Map it under `columns`."""
    MISSING_COLUMN = auto()
    """A file lacks an expected column. Check `columns`."""
    MISSING_HOURS = auto()
    """Some hours have no searches. Look for missing files."""
    MIXED_CURRENCIES = auto()
    """Different currencies are added up as one. Convert them in a `select`."""
    MONITORING_UNWRITTEN = auto()
    """`reports/metrics.prom` could not be written. Check the disk."""
    NO_OUTCOMES = auto()
    """The window has no outcomes. Check their sources."""
    NON_COMPLIANCE = auto()
    """A static cohort or a hold-out got the wrong load. Check the backend."""
    NOT_A_LOG = auto()
    """A file was skipped because it looks like a document."""
    OFFSETTING_SHIFTS = auto()
    """Many loads changed sharply, in opposite directions. Check the newest logs."""
    OLD_FILES_GONE = auto()
    """Old files were deleted before they were read. Put them back."""
    OLD_FILES_UNREAD = auto()
    """Old files could not be reached. Repair their source."""
    OPTIONAL_COLUMN = auto()
    """elaal has started to use an optional column. Check that it means what the message says."""
    OTHER_POLICY_LIVE = auto()
    """New cohorts are served the previous policy's table. Run `elaal run --force`."""
    OUTCOMES_KEPT = auto()
    """Outcomes that a changed file no longer holds still count. `elaal forget` withdraws the
    file."""
    OUTCOMES_MISSING = auto()
    """A silent source left over 5% of a report's outcomes missing. Send them, or exclude those
    hours."""
    OUTLIER_PAYMENT = auto()
    """One payment is large enough to decide a query's load. Correct it, or set the suggested
    cap."""
    PAUSE_FOUND = auto()
    """A store held a pause that the home had lost track of. It lasts until `elaal resume`."""
    PAUSE_INCOMPLETE = auto()
    """A pause may not have reached every store. Repair the store, and pause again."""
    PAUSE_WITHOUT_RULES = auto()
    """The pause may lack your rules. Repair `rules.csv`, and run `elaal publish`."""
    PLACEHOLDER_USERS = auto()
    """Searches with a user id such as `undefined` were set aside. Log a real id."""
    REDIS_EVICTS = auto()
    """Redis may evict the table. Set its `maxmemory-policy` to `noeviction`."""
    REFUNDS_AS_CONVERSIONS = auto()
    """Refunds count as conversions. Give them a `conversion` of 0."""
    REFUNDS_BY_USER = auto()
    """A refund may miss its order's search. Give it the order's `timestamp`."""
    ROWS_HIDDEN = auto()
    """PostgreSQL's row-level security hides rows from elaal. Give its login a policy or a view."""
    ROWS_MERGED = auto()
    """Several charges or conversions name one listing, and only the greatest counts. Read them as
    outcomes."""
    ROWS_UNCHECKED = auto()
    """Rows from an earlier release are still to be checked. Run `elaal run`."""
    RULE_UNMATCHED = auto()
    """A rule names a dimension's value that no recent search has. Check its spelling."""
    RULE_WILDCARD = auto()
    """A rule has a `*`, which is not a wildcard. Write a rule for each form of the word."""
    SAME_LOAD_DIFFERS = auto()
    """Two cohorts on the same load earn differently. Check that both are served and logged
    alike."""
    SAMPLE_RATIO_MISMATCH = auto()
    """The cohorts' sizes do not fit their shares. Check the shares, and look for lost logs."""
    SHARED_USER_ID = auto()
    """One user id seems to stand for many people. Paste the `select` to set it aside."""
    SIBLING_COLUMN = auto()
    """Some values are in an unread column with a similar name. Paste the `select`."""
    SOURCE_DROPPED = auto()
    """A source was removed or renamed, and its rows still count. `elaal forget` withdraws them."""
    SOURCE_EMPTY = auto()
    """A source has no rows. Check its `url`, its `select` and its login."""
    SOURCE_SILENT = auto()
    """A source has been quiet for unusually long. Repair it, or give it `ended: true`."""
    SOURCE_UNREADABLE = auto()
    """A source could not be read in full. The next run tries again."""
    SPLIT_SPELLINGS = auto()
    """Spellings of one query are learned separately. Set `queries.fold`."""
    STATE_LEFT_OUT = auto()
    """An upgrade skipped a damaged file. Make the checks that the message lists."""
    STORE_UNNAMED = auto()
    """The settings no longer name a Redis or bucket that holds the table. Set its URL."""
    STORE_UNREACHABLE = auto()
    """Redis or the bucket did not answer. Check its URL and its server."""
    TABLE_BEHIND = auto()
    """An Iceberg table has files newer than its metadata. If the metadata moved, change the
    `url`."""
    TABLE_IGNORED = auto()
    """Most adaptive searches did not get the table's load. Check the backend."""
    TABLE_STALE = auto()
    """The table is too old, so the default load is served. Run on fresh logs."""
    TIE_BREAK_DECIDES = auto()
    """`policy.tie_break` is too large for your reward. Set the suggested value."""
    TRAFFIC_CHANGE = auto()
    """Searches have collapsed or surged. Look for lost or doubled logs, or declare a sale."""
    UNEQUAL_ACTIVITY = auto()
    """Searches per user differ between cohorts. Look for lost logs."""
    UNMATCHED_OUTCOMES = auto()
    """Outcomes do not find their searches. Check that ids and clocks agree, and that no searches
    are missing."""
    UNREADABLE_VALUES = auto()
    """Some values are unreadable or `NaN`, and count as empty."""
    UNRECORDED_SHARES = auto()
    """The shares have changed. Add the line to `cohorts.earlier_shares`."""
    UNUSED_ARM = auto()
    """No search had one of the static cohorts' loads. Check that every cohort is served and
    logged."""
    USERS_IN_TWO_COHORTS = auto()
    """Some users appear in two cohorts. Give every server the same table."""
    USERS_NOT_FOUND = auto()
    """Some ids to erase matched no rows. Write them as the logs do."""
    VERSION_HELD = auto()
    """A rollback is still in force. `elaal rollback --release` ends it."""

    def warning(self, message: str, subject: str = "") -> "CodedWarning":
        """Returns a warning with this code. The message names the cause and the remedy."""
        return CodedWarning(message, self, subject)


class CodedWarning(str):
    """A warning's message, which pages and JSON show as any other text, and its code."""

    __slots__ = ("code", "subject")
    code: str
    subject: str
    """The cohort, source or store concerned, if each of them deserves an alert of its own."""

    def __new__(cls, message: str, code: str, subject: str = "") -> Self:
        warning = super().__new__(cls, message)
        warning.code, warning.subject = str(code), subject
        return warning

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.code, self.subject)

    @property
    def labelled(self) -> str:
        """Returns the message after its code, since many messages end with a line to paste."""
        return f"[{self.code}] {self}"

    def reworded(self, message: str) -> Self:
        return type(self)(message, self.code, self.subject)


def warn(warning: CodedWarning) -> None:
    log.warning("%s", warning.labelled, extra={"coded_warning": warning})


def with_codes(warnings: Iterable[CodedWarning]) -> dict[str, Any]:
    """Returns the two fields with which JSON output gives warnings."""
    listed = list(warnings)
    return {"warnings": listed, "warning_codes": [warning.code for warning in listed]}


@contextmanager
def collecting(warnings: list[CodedWarning]) -> Iterator[None]:
    """Adds to the list each warning that is given meanwhile."""

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            warnings.append(vars(record)["coded_warning"])

    log.addHandler(collector := Collector())
    try:
        yield
    finally:
        log.removeHandler(collector)
