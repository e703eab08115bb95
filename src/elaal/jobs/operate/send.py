"""`elaal publish`: changed rules and cohorts go out now. It waits for no run or build."""

from elaal.errors import ElaalError, GateError, UsageError
from elaal.home import Home
from elaal.jobs.hourly.apply_overrides import rules_fault, send_overrides, warn_of_wildcards
from elaal.quality.gates import SEE_GATES, moved_static_users
from elaal.runs.run import refuse_emptied_settings
from elaal.runs.share_changes import warn_of_unrecorded_shares
from elaal.store import audit_log
from elaal.store.settings_history import note_settings
from elaal.store.stores import Stores
from elaal.warning_codes import Code, warn


def send(home: Home, *, force: bool = False) -> tuple[list[str], list[ElaalError]]:
    """Publishes changed rules and cohorts. Returns what has changed, and what was refused.

    A fault in the rules does not hold back the cohorts, nor the other way round.
    """
    settings = home.settings()
    refuse_emptied_settings(home)
    stores, refusals = Stores(home, settings.publish), list[ElaalError]()
    live = stores.exports.require_live()
    stores.recover_pause(stores.copies())
    changes = send_overrides(home, settings, may_move_users=force)
    if fault := rules_fault(home, settings):
        refusals.append(UsageError(fault))
    if moved := moved_static_users(live.assignment, settings.cohorts.assignment()):
        audit_log.record(home, *(("force", "Gates passed: cohorts.") if force else ("gate", moved)))
        refusals += [] if force else [GateError(f"{moved} {SEE_GATES}")]
    if moved and force and live.policy not in ("paused", settings.policy.name):
        warn(
            Code.OTHER_POLICY_LIVE.warning(
                f"The new cohorts get the live table, which was made by the policy {live.policy} "
                f"and not by {settings.policy.name}. `elaal run --force` publishes the right one."
            )
        )
    sent = stores.exports.require_live()
    warn_of_unrecorded_shares(home, settings, sent)
    warn_of_wildcards(sent)
    try:
        stores.sync_copies()
    except ElaalError as outage:
        refusals.append(outage)
    note_settings(home, settings)
    return changes, refusals
