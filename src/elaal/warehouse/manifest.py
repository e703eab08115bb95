"""What the warehouse has built, and from what. It is kept in the cache database."""

import json
import sqlite3
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple


class LakeHour(NamedTuple):
    """The rows that one file of the lake has in one hour."""

    file_id: str
    holds: str
    hour: int
    rows: int
    searches: int


class BuiltHour(NamedTuple):
    fingerprint: str
    """The digest of the hour's inputs. It is empty while the hour's files cannot be trusted."""
    build_number: int
    sizes: dict[str, int]
    """The bytes in the file of each model that has rows in the hour."""


class Link(NamedTuple):
    hour: int
    other_hour: int
    digest: str
    """A digest of the rows behind the link, where only their change matters to `other_hour`."""


class Manifest:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def lake_hours(self) -> list[LakeHour]:
        return [LakeHour(*row) for row in self._database.execute("select * from lake_hours")]

    def built_hours(self, stage: str) -> dict[int, BuiltHour]:
        sql = "select hour, fingerprint, build_number, sizes from built_hours where stage = ?"
        rows = self._database.execute(sql, (stage,))
        return {row[0]: BuiltHour(row[1], row[2], json.loads(row[3])) for row in rows}

    def links(self, model: str) -> list[Link]:
        sql = "select hour, other_hour, digest from links where model = ? order by 1, 2"
        return [Link(*row) for row in self._database.execute(sql, (model,))]

    def update_lake(self, added: Iterable[LakeHour], gone_file_ids: Iterable[str]) -> None:
        with self._database as database:
            gone = [(file_id,) for file_id in gone_file_ids]
            database.executemany("delete from lake_hours where file_id = ?", gone)
            database.executemany("insert into lake_hours values (?, ?, ?, ?, ?)", added)

    def invalidate(self, stage: str, hours: Iterable[int]) -> None:
        with self._database as database:
            database.executemany(
                "update built_hours set fingerprint = '', sizes = '{}' "
                "where stage = ? and hour = ?",
                [(stage, hour) for hour in hours],
            )

    def replace_links(
        self, model: str, hours: Collection[int], links: Iterable[Link], *, are_mutual: bool
    ) -> None:
        """Replaces the links that a build of these hours has looked for."""
        is_built = "in (select value from json_each(:hours))"
        with self._database as database:
            database.execute(
                "delete from links where model = :model "
                f"and (hour {is_built} or :are_mutual and other_hour {is_built})",
                {"model": model, "hours": json.dumps(list(hours)), "are_mutual": are_mutual},
            )
            rows = [(model, *link) for link in links]
            database.executemany("insert into links values (?, ?, ?, ?)", rows)

    def record(self, stage: str, hours: Mapping[int, BuiltHour | None]) -> None:
        """Notes finished hours. None stands for one that no longer has any rows behind it."""
        with self._database as database:
            for hour, built in hours.items():
                if built:
                    row = (stage, hour, *built[:2], json.dumps(built.sizes))
                    database.execute("replace into built_hours values (?, ?, ?, ?, ?)", row)
                else:
                    sql = "delete from built_hours where stage = ? and hour = ?"
                    database.execute(sql, (stage, hour))

    def next_build_number(self) -> int:
        with self._database as database:
            sql = "update warehouse set builds = builds + 1 returning builds"
            return int(database.execute(sql).fetchall()[0][0])

    @property
    def fingerprint(self) -> str:
        """Returns the fingerprint of the settings and models that built all stored hours."""
        return str(self._database.execute("select fingerprint from warehouse").fetchone()[0])

    def reset(self, fingerprint: str) -> None:
        with self._database as database:
            for table in ("lake_hours", "built_hours", "links"):
                database.execute(f"delete from {table}")
            database.execute("update warehouse set fingerprint = ?", (fingerprint,))
