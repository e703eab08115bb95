"""Drops the rows that are older than `logs.keep_days`, and has them read again if that grows.

Rows go a batch at a time, so some outlive the limit. The user's own files are left alone. Setting
or shortening the limit reads no file again.
"""

import sqlite3


def recall_expired(database: sqlite3.Connection, keep_days: int | None) -> None:
    """Has those files read again that lost rows under a shorter `keep_days`."""
    with database:
        database.execute(
            "update files set fingerprint = '', kept_days = null "
            "where kept_days < coalesce(?, kept_days + 1)",
            (keep_days,),
        )


def expire(database: sqlite3.Connection, before_hour: int, keep_days: int) -> int:
    """Drops the batches that end before this hour, and returns how many rows they had."""
    with database:
        old = "select total(rows) from batches where last_hour < ?"
        (rows,) = database.execute(old, (before_hour,)).fetchone()
        database.execute(
            "update files set kept_days = ? where name in (select name from readings "
            "join batches on readings.id = reading where batches.last_hour < ?)",
            (keep_days, before_hour),
        )
        database.execute(
            "update readings set admitted = admitted - old.rows from (select reading, "
            "sum(rows) as rows from batches where last_hour < ? group by 1) as old "
            "where old.reading = readings.id",
            (before_hour,),
        )
        database.execute("delete from batches where last_hour < ?", (before_hour,))
        database.execute(
            "update readings set quarantined = 0 where admitted = 0 and last_hour < ?",
            (before_hour,),
        )
        # A file that has gone, and whose rows have all expired, leaves no record either.
        spent = (
            "select name from files where kept_days and not is_present and part_of = '' and "
            "not exists (select * from readings join batches on readings.id = reading "
            "where name = files.name)"
        )
        names = database.execute(spent).fetchall()
        database.executemany("delete from readings where name = ?", names)
        database.executemany("delete from files where name = ?", names)
    return int(rows)
