"""Lists each table from its newest metadata, and keeps its files from being read as logs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from elaal.errors import ElaalError
from elaal.sources.faults import Subject
from elaal.sources.listing import Entry, Found, Listing
from elaal.sources.places import Place, address
from elaal.sources.tables.base import OpenTable
from elaal.sources.tables.layout import Table
from elaal.sources.tables.markers import is_named_as_text
from elaal.warning_codes import Code, warn


class NamedTable(NamedTuple):
    table: Table
    start: str
    """What the names of its parts begin with."""
    subject: Subject


@dataclass
class _Followed:
    source: str
    named: NamedTable
    reader: OpenTable
    files: dict[str, Entry]
    """Its files that were listed, in its folder or elsewhere, by their addresses."""

    @property
    def name(self) -> str:
        return table_name(self.named.start)


@dataclass
class Tables:
    """The tables of all sources, since a table's files may lie among another source's logs."""

    _followed: list[_Followed] = field(default_factory=list)
    _plain: dict[str, dict[str, Entry]] = field(default_factory=dict)
    """Each source's plain files that could be a table's, by their addresses."""

    def note_plain_files(
        self, source: str, place: Place, by_key: Sequence[Entry], by_name: Sequence[Entry]
    ) -> None:
        self._plain[source] = {
            _address(place, file): named
            for file, named in zip(by_key, by_name, strict=True)
            if not is_named_as_text(file.name)
        }

    def add_to(self, found: Found, source: str, place: Place, tables: list[NamedTable]) -> None:
        """Adds a listing for each table, and takes all tables' files out of the other listings."""
        # A source may read, from a later folder, a table whose first folder lies in `logs/`.
        of_sources = [] if source else [other.reader.commit for other in self._followed]
        for table in _with_newest_metadata(_opened(found, source, place, tables)):
            if not any(map(table.reader.commit.is_in_another_folder_of, of_sources)):
                with found.noting_faults(source):
                    found.listings.append(_listing(table))
                    self._followed.append(table)
        for of_source in self._plain if self._followed else ():
            with found.noting_faults(of_source):
                self._take_files_from(of_source, found)

    def warn_of_missed_commits(self) -> None:
        """Warns of each table that has gained data files, and no commit that elaal can see.

        A catalog may start to write the metadata elsewhere, and leaves no word in the old folder.
        """
        for table in self._followed:
            later = table.reader.later_files(table.files)
            # Several tables may write to one folder.
            if unlisted := [at for at in later if not any(self._listing_tables(at))]:
                warn(
                    Code.TABLE_BEHIND.warning(
                        f"The table {table.name} has data files that are newer than its last "
                        f"commit, such as {table.files[unlisted[0]].name}, and they are not read. "
                        "If its metadata has moved, as with write.metadata.path, give the folder "
                        "with the newest *.metadata.json as its source's url. If a write failed or "
                        "is still going on, the next commit ends this warning.",
                        table.name,
                    )
                )

    def _take_files_from(self, source: str, found: Found) -> None:
        files, taken = self._plain[source], dict[str, str]()
        for at in list(files):
            writers = (table for table in self._followed if table.reader.may_have_written(at))
            if owner := next(chain(writers, self._listing_tables(at)), None):
                owner.files[at] = files.pop(at)
                taken[owner.files[at].name] = owner.name
        is_emptied = False
        for index, listing in enumerate(found.listings if taken else ()):
            if listing.table:
                own = {name for name, table in taken.items() if table == listing.table}
                found.listings[index] = replace(listing, bare_files=listing.bare_files | own)
            elif listing.source == source:
                left = [entry for entry in listing.entries if entry.name not in taken]
                found.listings[index], is_emptied = replace(listing, entries=left), not left
        if is_emptied and source and all(table.source != source for table in self._followed):
            raise inside_a_table(Subject(f"The source {source}"), "Delta or Iceberg")

    def _listing_tables(self, at: str) -> Iterator[_Followed]:
        return (table for table in self._followed if table.reader.lists(at))


def table_name(start: str) -> str:
    """Returns the name of the table at `start`, which is `./` if `logs/` is itself a table."""
    return start or "./"


def inside_a_table(subject: Subject, kind: str) -> ElaalError:
    article = "an" if kind == "Iceberg" else "a"
    return subject.unreadable(
        f"it points inside {article} {kind} table, whose data files may hold replaced or deleted "
        "rows",
        "Give the table's own folder as a source's url, and choose rows with `select`.",
    )


def _opened(found: Found, source: str, place: Place, tables: list[NamedTable]) -> list[_Followed]:
    opened = []
    for named in tables:
        try:
            reader = _open(place, named.table, named.subject)
        except ElaalError as fault:
            found.faults.append((source, fault))
            if not named.table.owns_folder:
                return []  # any of the others may have moved its newest metadata there
        else:
            files = {_address(place, file): file for file in named.table.files.values()}
            opened.append(_Followed(source, named, reader, files))
    return opened


def _open(place: Place, table: Table, subject: Subject) -> OpenTable:
    if table.kind == "Delta":
        subject.require("deltalake", "tables")
        from elaal.sources.tables.delta import Delta

        return Delta(place, table, subject)
    if table.kind == "Iceberg":
        subject.require("pyiceberg", "tables")
        from elaal.sources.tables.iceberg import Iceberg

        return Iceberg(place, table, subject)
    raise subject.unreadable(
        f"it is a {table.kind} table, which elaal cannot read. Its data files may hold replaced "
        "or deleted rows",
        "Export it as Parquet, Delta or Iceberg.",
    )


def _with_newest_metadata(tables: Sequence[_Followed]) -> Iterator[_Followed]:
    """Yields each table once, though `write.metadata.path` has left its metadata in two folders.

    It keeps the name of its first folder, so that the rows it brought from there are superseded.
    """
    for table in tables:
        own = table.reader.commit
        others = [t.reader for t in tables if t.reader.commit.is_in_another_folder_of(own)]
        if all(own < other.commit for other in others):
            newest = max([table.reader, *others], key=lambda reader: reader.commit)
            yield replace(table, reader=newest)


def _listing(followed: _Followed) -> Listing:
    table, start, _ = followed.named
    return Listing(
        [entry.named(start + entry.name) for entry in followed.reader.entries()],
        followed.source,
        followed.name,
        is_snapshot=True,
        bare_files=frozenset(start + key for key in table.files),
        owns_folder=table.owns_folder,
    )


def _address(place: Place, file: Entry) -> str:
    return file.content if isinstance(file.content, str) else address(place.url(file.name))
