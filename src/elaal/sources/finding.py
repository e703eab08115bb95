"""Lists `logs/` and every source, and gives each content the name by which it is known."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from elaal.fingerprints import ReadingFingerprint
from elaal.home import Home
from elaal.intake.lake.records import Seen
from elaal.settings import Settings, SourceSettings
from elaal.sources.databases import Database
from elaal.sources.faults import Subject
from elaal.sources.listing import Entry, Found, Listing
from elaal.sources.places import Folder, Place
from elaal.sources.slices import database_entries
from elaal.sources.tables.following import NamedTable, Tables, inside_a_table, table_name
from elaal.sources.tables.layout import Layout, sort_out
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
    _tables: Tables = field(default_factory=Tables)

    def list_source(self, name: str) -> None:
        source, subject = self.settings.sources[name], Subject(f"The source {name}")
        with self.found.noting_faults(name):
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
        layout = self._in_logs
        files = [file for file in layout.files if file.name not in self._claimed]
        self.found.listings.append(Listing(files))
        self._tables.note_plain_files("", self._logs, files, files)
        if layout.inside:
            fault = inside_a_table(Subject("The folder logs/"), layout.inside)
            self.found.faults.append(("", fault))
        tables = [
            NamedTable(table, table.root, Subject(f"The table in logs/{table.root}"))
            for table in layout.tables
            if table_name(table.root) not in self._claimed
        ]
        self._tables.add_to(self.found, "", self._logs, tables)
        with self.found.noting_faults(""):
            self._tables.warn_of_missed_commits()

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
            layout = sort_out(entries, place)
        faults += [inside_a_table(subject, layout.inside)] if layout.inside else []
        self.found.faults += [(source, fault) for fault in faults]
        if not (layout.files or layout.tables or faults):
            warn(
                Code.SOURCE_EMPTY.warning(
                    f"{subject.title} holds no files. If you expect some, check its url.",
                    subject.title,
                )
            )
        named = [file.named(self._name(source, file.name, file.content)) for file in layout.files]
        self.found.listings.append(Listing(named, source))
        self._tables.note_plain_files(source, place, layout.files, named)
        tables = []
        for table in layout.tables:
            folder = place.url(table.root) if isinstance(place, Folder) else None
            start = self._name(source, table.root, folder).removeprefix("./")
            tables.append(NamedTable(table, start, subject))
        self._tables.add_to(self.found, source, place, tables)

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
    def _in_logs(self) -> Layout:
        logs = self._logs
        return sort_out(logs.entries()[0], logs) if logs.root.is_dir() else Layout()

    @cached_property
    def _names_in_logs(self) -> dict[str, str]:
        files, tables = self._in_logs.files, self._in_logs.tables
        names = {str(file.content): file.name for file in files}
        return names | {self._logs.url(table.root): table_name(table.root) for table in tables}


def _under(start: str, entries: list[Entry]) -> list[Entry]:
    return [entry.named(start + entry.name) for entry in entries]
