"""`exports/`: the live table, the kept versions, and the marks of a rollback and of a pause.

Readers need no lock. Whoever changes what is live holds that of `Stores.changing`.
"""

import json
import re
from contextlib import suppress
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, Self

from elaal import hours
from elaal.errors import UnavailableError, UsageError
from elaal.files import write_json, write_text
from elaal.store.overrides import at_one_load, with_challenger, with_dimensions, with_rules
from elaal_client.rules import Rule
from elaal_client.table import LIVE_FILE, Table, TableError, parse_json

_PAUSED = "-paused"
_VERSION = re.compile(r"\d{8}T\d\dZ-[0-9a-f]+")


def version_name(
    as_of: datetime, policy: str, default: int, ad_loads: dict[str, int], *overrides: object
) -> str:
    """Returns a version's name, made of its hour and a digest of its content.

    The same result for the same hour has the same name, so repeating a run adds nothing.
    """
    content = json.dumps([policy, default, ad_loads, *overrides], sort_keys=True, default=str)
    return f"{as_of:%Y%m%dT%H}Z-{sha256(content.encode()).hexdigest()[:10]}"


def paused_table(table: Table, pause: "Pause") -> Table:
    """Returns the table that is served during a pause.

    It lists only overridden queries, so that a reader of any release gives the rest one load.
    """
    return at_one_load(table, pause.ad_load)._replace(
        version=unpaused(table.version) + _PAUSED, published_at=pause.since, policy="paused"
    )


def is_paused(table: Table) -> bool:
    return table.version.endswith(_PAUSED)


def is_dated_ahead(table: Table) -> bool:
    """Returns whether the table's hour has yet to come, as when a run's clock was wrong."""
    return hours.is_ahead(table.as_of)


def unpaused(version: str) -> str:
    """Returns the version that a pause replaced. Any other version is returned unchanged."""
    return version.removesuffix(_PAUSED)


class Pause(NamedTuple):
    ad_load: int
    since: datetime
    by: str

    @classmethod
    def served_by(cls, table: Table) -> Self:
        return cls(table.default_ad_load, table.published_at, "unknown")


class Exports:
    def __init__(self, folder: Path) -> None:
        self.live_file = folder / LIVE_FILE
        self._versions = folder / "versions"
        self._without_rules = self._versions / "unruled"
        self._hold_file = folder / "hold"
        self._pause_file = folder / "pause"
        self._resumed_file = folder / "resumed"

    def live(self) -> Table | None:
        return read_table(self.live_file) if self.live_file.exists() else None

    def intact_live(self) -> Table | None:
        """Returns the live table, or None if it is missing or damaged."""
        with suppress(UnavailableError, OSError):
            return self.live()
        return None

    def newest_intact(self) -> Table | None:
        """Returns the newest kept version that is not damaged."""
        for version in reversed(self.versions()):
            with suppress(UnavailableError):
                return read_table(self.file_of(version))
        return None

    def require_live(self) -> Table:
        if (live := self.live()) is None:
            raise UsageError(
                f"There is no live table at {self.live_file}. Publish one with `elaal run`, or "
                "name another home with --home."
            )
        return live

    def set_live(self, table: Table) -> None:
        write_json(self.live_file, table.to_document())

    def restore(self, version: str) -> Table:
        """Makes a kept version's ad loads live again, and returns the new live table."""
        self.set_live(restored := self.rolled_back(self.require_live(), version))
        return restored

    def rolled_back(self, table: Table, version: str) -> Table:
        """Returns the table with the ad loads of a kept version.

        Nothing else goes back: old cohorts would move users, and an old time would be stale.
        """
        return self.with_loads_of(table, self.read(version))

    def with_loads_of(self, table: Table, kept: Table) -> Table:
        """Returns the table with the ad loads of a version that has already been read."""
        kept = with_dimensions(kept, table.dimensions)
        restored = with_challenger(kept, table.challenger)._replace(
            assignment=table.assignment,
            confirmed_at=table.confirmed_at,
            max_table_age_hours=table.max_table_age_hours,
        )
        return self.obeying(restored, table.rules)

    def obeying(self, table: Table, rules: tuple[Rule, ...]) -> Table:
        """Returns the table under other rules.

        A query freed of a rule gets the policy's choice, or the default if that is lost.
        """
        if not table.rules or table.rules == rules:
            return with_rules(table, rules)
        return with_rules(table, rules, self._own_choices(table.version))

    def _own_choices(self, version: str) -> Table | None:
        """Returns a version as it was before any rule, or None if that copy is lost or damaged."""
        for folder in (self._without_rules, self._versions):
            with suppress(UnavailableError):
                if not (table := read_table(folder / f"{version}.json")).rules:
                    return table
        return None

    def versions(self) -> list[str]:
        """Returns the kept versions, oldest first: by hour, then by when they were made."""
        listed: list[str] = []
        with suppress(OSError):  # the index only orders the versions of one hour
            listed = (self._versions / "index").read_text(errors="replace").split()
        places = {name: place for place, name in enumerate(listed)}
        files = (file.stem for file in self._versions.glob("*.json"))
        names = [name for name in files if name in places or _VERSION.fullmatch(name)]
        return sorted(names, key=lambda name: (name.partition("-")[0], places.get(name, -1), name))

    def read(self, version: str) -> Table:
        if version not in self.versions():
            raise UsageError(f"No version {version!r} is kept. `elaal status` lists the versions.")
        return read_table(self.file_of(version))

    def file_of(self, version: str) -> Path:
        return self._versions / f"{version}.json"

    def keep(self, table: Table, without_rules: Table | None = None) -> None:
        """Adds the table to the versions, as the newest of its hour."""
        if without_rules:
            write_json(self._without_rules / f"{table.version}.json", without_rules.to_document())
        versions = self.versions()
        try:
            read_table(self.file_of(table.version))
        except UnavailableError:
            write_json(self.file_of(table.version), table.to_document())
        self._write_index([*(name for name in versions if name != table.version), table.version])

    def prune(self, count: int) -> None:
        """Drops all but the newest `count` versions, the live one and the held one."""
        live, versions = self.live(), self.versions()
        in_use = {*versions[-count:], self.held(), live and unpaused(live.version)}
        kept = [version for version in versions if version in in_use]
        self._write_index(kept)
        for file in self._versions.rglob("*.json"):
            if file.stem not in kept:
                file.unlink()

    def held(self) -> str | None:
        """Returns the version that a rollback holds live, if any."""
        file = self._hold_file
        return file.read_text(errors="replace").strip() if file.exists() else None

    def held_since(self) -> datetime:
        return datetime.fromtimestamp(self._hold_file.stat().st_mtime, UTC)

    def hold(self, version: str) -> None:
        write_text(self._hold_file, f"{version}\n")

    def release(self) -> None:
        self._hold_file.unlink(missing_ok=True)

    def paused(self) -> Pause | None:
        try:
            written = json.loads(self._pause_file.read_bytes())
            since = datetime.fromisoformat(written["since"]).astimezone(UTC)
            return Pause(int(written["ad_load"]), since, str(written["by"]))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError, KeyError):
            if (live := self.intact_live()) and is_paused(live):
                return Pause.served_by(live)
            raise UnavailableError(
                f"{self._pause_file} is damaged. Run `elaal pause` again, and then `elaal resume` "
                "if the policy should be served."
            ) from None

    def pause(self, pause: Pause) -> None:
        write_json(self._pause_file, pause._asdict() | {"since": pause.since.isoformat()})

    def end(self, pause: Pause) -> None:
        """Notes that tables which still serve this pause, or an earlier one, may be replaced."""
        write_text(self._resumed_file, f"{pause.since.isoformat()}\n")

    def last_ended_pause(self) -> datetime | None:
        """Returns the time at which the pause that was last resumed had begun."""
        with suppress(OSError, ValueError):
            return datetime.fromisoformat(self._resumed_file.read_text().strip()).astimezone(UTC)
        return None

    def resume(self) -> None:
        self._pause_file.unlink(missing_ok=True)

    def _write_index(self, versions: list[str]) -> None:
        write_text(self._versions / "index", "".join(f"{name}\n" for name in versions))


def read_table(path: Path) -> Table:
    try:
        return Table.from_document(parse_json(path.read_bytes()))
    except (OSError, TableError) as error:
        raise UnavailableError(
            f"Cannot use {path}: {error}. If a newer elaal wrote it, upgrade; if it is damaged, "
            "move it away and run `elaal run`."
        ) from error
