"""Lists `logs/` and every source, and gives each content the name by which it is known."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from elaal.errors import ElaalError
from elaal.fingerprints import ReadingFingerprint
from elaal.home import Home
from elaal.intake.lake.records import Seen
from elaal.settings import Settings, SourceSettings
from elaal.sources.databases import Database
from elaal.sources.faults import Subject
from elaal.sources.layout import Table, sort_out, tables_of
from elaal.sources.listing import Entry, Found, Listing
from elaal.sources.places import Folder, Place
from elaal.sources.slices import database_entries
from elaal.warning_codes import Code, warn

_BUCKETS = ("s3", "s3a", "gs", "az", "azure", "abfs", "abfss")


def find_everything(
    home: Home, settings: Settings, known: Mapping[str, Seen], scratch: Path
) -> Found:
    finder = Finder(home, settings, known, scratch)
    for name in settings.sources:
        finder.list_source(name)
    finder.list_logs()
    return finder.found


def scheme_of(source: SourceSettings, subject: Subject, url: str) -> str:
    """Returns the scheme of the source's URL, or refuses one that does not fit its other keys."""
    scheme = url.partition("://")[0] if "://" in url else "file"
    if bool(source.table or source.query) == (scheme in ("file", *_BUCKETS)):
        raise subject.misconfigured(
            "has a url that does not fit its other keys",
            "A database's url needs `table` or `query`. A folder, s3://, gs:// and az:// "
            "take neither, even where they hold a Delta or Iceberg table.",
        )
    return scheme


@dataclass
class Finder:
    home: Home
    settings: Settings
    known: Mapping[str, Seen]
    scratch: Path
    most_database_rows: int | None = None
    """The limit on a sample's rows, since it must not wait for a whole table to be counted."""
    found: Found = field(default_factory=Found)
    _claimed: set[str] = field(default_factory=set)
    """Names under `logs/` that a source has taken."""

    def list_source(self, name: str) -> None:
        source, subject = self.settings.sources[name], Subject(f"The source {name}")
        with self._noting_faults(name):
            url = subject.filled_in(source.url.get_secret_value()).strip()
            subject = replace(subject, url=url)
            scheme = scheme_of(source, subject, url)
            if source.table or source.query:
                self._list_database(name, Database(url, source, subject, self.home.root))
            else:
                self._list_place(name, self._place(scheme, url, subject), subject)

    def list_logs(self) -> None:
        """Lists `logs/`, without what the sources claim, or claimed when last in reach.

        Call it after the sources have been listed.
        """
        faulty = {source for source, _ in self.found.faults}
        for name, known in self.known.items() if faulty else ():
            if known.source in faulty:
                self._claimed.update([name, known.part_of])
        files, tables = self._in_logs
        self.found.listings.append(Listing([f for f in files if f.name not in self._claimed]))
        for table in tables:
            if _table_name(table.root) not in self._claimed:
                subject = Subject(f"The table in logs/{table.root}")
                self._list_table("", self._logs, table, table.root, subject)

    def _place(self, scheme: str, url: str, subject: Subject) -> Place:
        if scheme == "file":
            with subject.explained("Check the folder's permissions."):
                return Folder.at(url, self.home.root, self._logs.excluded, subject)
        subject.require("obstore", "cloud")
        from elaal.sources.buckets import Bucket

        return Bucket(url, subject, self.scratch)

    def _list_database(self, source: str, database: Database) -> None:
        settings, start = self.settings.sources[source], f"{source}:/"
        fingerprint = ReadingFingerprint.of(self.settings, settings)
        versions = {
            name.removeprefix(start): None if known.is_due_under(fingerprint) else known.version
            for name, known in self.known.items()
            if known.part_of == start
        }
        with database.connected():
            entries = database_entries(database, settings.cursor, versions, self.most_database_rows)
        self.found.listings.append(Listing(_under(start, entries), source, table=start))

    def _list_place(self, source: str, place: Place, subject: Subject) -> None:
        with subject.explained("Check the folder's permissions."):
            entries, faults = place.entries()
            files, tables = sort_out(entries, place.pattern)
            if any(file.name.endswith(".parquet") for file in files):
                _refuse_part_of_table(place, subject)
        self.found.faults += [(source, fault) for fault in faults]
        if not (files or tables or faults):
            warn(
                Code.SOURCE_EMPTY.warning(
                    f"{subject.title} holds no files. Check its url, if it should.", subject.title
                )
            )
        named = [file.named(self._name(source, file.name, file.content)) for file in files]
        self.found.listings.append(Listing(named, source))
        for table in tables:
            folder = place.url(table.root) if isinstance(place, Folder) else None
            start = self._name(source, table.root, folder).removeprefix("./")
            self._list_table(source, place, table, start, subject)

    def _list_table(
        self, source: str, place: Place, table: Table, start: str, subject: Subject
    ) -> None:
        with self._noting_faults(source):
            entries = _under(start, _snapshot(place, table, subject))
            bare = frozenset(start + key for key in table.files)
            self.found.listings.append(Listing(entries, source, _table_name(start), True, bare))

    def _name(self, source: str, key: str, content: object) -> str:
        """Returns the name by which a source's file is known.

        What lies under `logs/` keeps its name there, for the first source that claims it.
        """
        if isinstance(content, str):
            name = self._names_in_logs.get(content)
            if name and name not in self._claimed:
                self._claimed.add(name)
                return name
        return f"{source}:/{key}"

    @cached_property
    def _logs(self) -> Folder:
        home = self.home
        ours = (
            home.state,
            home.exports,
            home.reports,
            home.settings_file,
            home.brands_file,
            home.rules_file,
        )
        return Folder(home.logs(self.settings), excluded=ours)

    @cached_property
    def _in_logs(self) -> tuple[list[Entry], list[Table]]:
        return sort_out(self._logs.entries()[0], "") if self._logs.root.is_dir() else ([], [])

    @cached_property
    def _names_in_logs(self) -> dict[str, str]:
        files, tables = self._in_logs
        names = {str(file.content): file.name for file in files}
        return names | {self._logs.url(table.root): _table_name(table.root) for table in tables}

    @contextmanager
    def _noting_faults(self, source: str) -> Iterator[None]:
        try:
            yield
        except ElaalError as fault:
            self.found.faults.append((source, fault))


def _snapshot(place: Place, table: Table, subject: Subject) -> list[Entry]:
    if table.kind == "Delta":
        subject.require("deltalake", "tables")
        from elaal.sources.delta import delta_entries

        return delta_entries(place, table, subject)
    if table.kind == "Iceberg":
        subject.require("pyiceberg", "tables")
        from elaal.sources.iceberg import iceberg_entries

        return iceberg_entries(place, table, subject)
    raise subject.unreadable(
        f"it is a {table.kind} table, whose bare files hold rows that no longer stand",
        "Export it as Parquet, Delta or Iceberg.",
    )


def _refuse_part_of_table(place: Place, subject: Subject) -> None:
    keys = [*place.keys_around("_delta_log"), *place.keys_around("metadata")]
    for kind in tables_of(keys).values():
        raise subject.unreadable(
            f"it lies inside a {kind} table, whose bare files hold rows that no longer stand",
            "Give the table's own folder as its url, and choose rows with `select`.",
        )


def _under(start: str, entries: list[Entry]) -> list[Entry]:
    return [entry.named(start + entry.name) for entry in entries]


def _table_name(start: str) -> str:
    """Returns the name of the table at `start`, which is `./` if `logs/` is itself a table."""
    return start or "./"
