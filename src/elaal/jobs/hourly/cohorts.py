"""Sends out changed shares before anything that could fail, since a share of 0 is an off switch."""

from contextlib import suppress

from elaal.errors import ElaalError
from elaal.quality.gates import moved_static_users
from elaal.runs.run import Run
from elaal.runs.share_changes import note_share_change
from elaal.store import history
from elaal.store.stores import Stores


def send_cohorts(run: Run) -> None:
    """What stands in its way is left for `publish` to meet again, and to report."""
    stores, cohorts = Stores(run.home, run.settings.publish), run.settings.cohorts
    with suppress(ElaalError, OSError), run.home.lock():
        with stores.changing() as exports:
            live, assignment = exports.live(), cohorts.assignment()
            if not live or live.assignment == assignment:
                return
            if moved_static_users(live.assignment, assignment):
                return
            changed = live._replace(assignment=assignment)
            note_share_change(run.home, run.settings, live, changed)
            exports.set_live(changed)
        shares = ", ".join(f"{name} {share}" for name, share in cohorts.shares.items())
        history.record(run.home, "cohorts", f"Shares: {shares}.")
        stores.level_copies()
