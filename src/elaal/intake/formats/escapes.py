"""Settles whether a backslash in delimited text is a letter or an escape, and undoes escapes.

There are three ways to write. Most tools escape nothing. Spark escapes within quotes only.
PostgreSQL, MySQL, Redshift, Snowflake and Hive escape in any value. The way under which most of the
rows with a backslash are well formed is the file's.
"""

import mmap
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import islice
from pathlib import Path

from elaal.errors import DataError
from elaal.intake.formats.headers import Section
from elaal.settings.reading import ReadingSettings

Text = bytes | mmap.mmap
_ROWS_HEARD = 20_000
_LINES_OF_A_VALUE = 5
_CONTROLS = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f", b"v": b"\v"}
_DELIMITERS_OF_DUMPS = "\t|\x01"
_NULL = b"\\N"
_END_OF_A_DUMP = b"\n\\.\n"
REMEDY = (
    "Set logs.escape in elaal.yaml to `backslash` if a backslash is an escape, or to `none` if it "
    "is an ordinary character."
)


class Escapes(Enum):
    """Where a backslash is an escape. A tie goes to the earlier, which changes less."""

    NOWHERE = auto()
    IN_QUOTES = auto()
    ANYWHERE = auto()


@dataclass(frozen=True)
class Dialect:
    escapes: Escapes
    delimiter: bytes
    is_quoted: bool

    def _quoted(self, strictly: bool) -> bytes:
        """Returns the pattern of a quoted value; if `strictly`, only as this dialect writes it."""
        if not self.is_quoted:
            return rb"(?!)"
        inside = rb'[^"]++|""'
        if self.escapes != Escapes.NOWHERE:
            is_sparing = strictly and self.escapes == Escapes.IN_QUOTES
            inside = rb'[^"\\]++|\\' + (rb"[^%b\n']" % self.delimiter if is_sparing else rb".")
        return rb'"(?:%b)*+"(?=[%b\n])' % (inside, self.delimiter)

    def _bare(self, strictly: bool) -> bytes:
        stop = self.delimiter
        if self.escapes == Escapes.ANYWHERE:
            escaped = rb"""[%b\n\\"'nrtbfv0N]""" % stop if strictly else rb"."
            # A writer that escapes one quotation mark escapes them all.
            consistent = rb'(?!"[^%b\n]*\\")' % stop if strictly else b""
            return rb"%b(?:[^%b\n\\]++|\\%b)*+" % (consistent, stop, escaped)
        no_quote_first = rb'(?!"|[^%b\n"]*\\")' % stop if strictly and self.is_quoted else b""
        return rb"%b[^%b\n]*+" % (no_quote_first, stop)

    def row(self, width: int) -> re.Pattern[bytes]:
        value = rb"(?>%b|%b)" % (self._quoted(True), self._bare(True))
        return re.compile(rb"(?s)(?:%b[%b]){%d}%b\n" % (value, self.delimiter, width - 1, value))

    @cached_property
    def _cell(self) -> re.Pattern[bytes]:
        pattern = rb"(?s)(?:(%b)|(%b))[%b\n]"
        return re.compile(pattern % (self._quoted(False), self._bare(False), self.delimiter))

    def cells(self, row: bytes) -> list[bytes]:
        return [self._value(cell[1], cell[2]) for cell in self._cell.finditer(row)]

    def _value(self, quoted: bytes | None, bare: bytes) -> bytes:
        if self.escapes == Escapes.NOWHERE:
            return quoted[1:-1].replace(b'""', b'"') if quoted else bare
        if self.escapes == Escapes.IN_QUOTES:
            return re.sub(rb'\\(["\\])', rb"\1", quoted[1:-1]) if quoted else bare
        value = quoted[1:-1] if quoted else bare
        if value == _NULL:
            return value
        return re.sub(rb"(?s)\\(.)", lambda escape: _CONTROLS.get(escape[1], escape[1]), value)

    def rewrite(self, text: Text, target: Path) -> None:
        """Writes the same values as standard CSV, which doubles a quote and escapes nothing."""
        # Only a value with a quote or a backslash in it needs a look.
        start = rb'(?s)(?<![^%b\n])(?=[^%b\n"\\]*+["\\])' % (self.delimiter, self.delimiter)
        marked = re.compile(rb"%b(?:(%b)|(%b))" % (start, self._quoted(False), self._bare(False)))
        done, end = 0, len(text) - 3 * (text[-4:] == _END_OF_A_DUMP)
        with target.open("wb") as file:
            for cell in marked.finditer(text, 0, end):
                value = self._value(cell[1], cell[2]).replace(b'"', b'""')
                file.writelines([text[done : cell.start()], b'"', value, b'"'])
                done = cell.end()
            file.write(text[done:end])


@dataclass
class Verdict:
    dialect: Dialect
    ambiguous_columns: set[int] = field(default_factory=set)
    """The columns that another dialect, no less likely, would read otherwise."""


def settle(
    text: Text, sections: Sequence[Section], delimiter: str, logs: ReadingSettings
) -> Verdict:
    stop = re.escape(delimiter.encode())
    dialects = [Dialect(escapes, stop, logs.quoted) for escapes in Escapes]
    plain, in_quotes, anywhere = dialects
    if logs.escape == "none":
        return Verdict(plain)
    rows = list(islice(_readings(text, sections, dialects), _ROWS_HEARD))
    fits = Counter(dialect for row in rows for dialect in row)
    best = max(dialects, key=fits.__getitem__)
    if logs.escape == "backslash":
        return Verdict(in_quotes if best == in_quotes else anywhere)
    if rows and fits[anywhere] == len(rows) and delimiter == "\t" and _has_dump_marks(text):
        return Verdict(anywhere)
    if against := next((row for row in rows if row and best not in row), None):
        if best != plain:
            raise DataError(
                "some of its rows use a backslash as an escape, and others as an ordinary "
                "character. " + REMEDY
            )
        row = next(iter(against.values()))
        return Verdict(plain, {i for i, v in enumerate(plain.cells(row)) if b"\\" in v})
    verdict = Verdict(best)
    if best == plain and not all(rows):
        verdict.ambiguous_columns = set(range(len(sections[0].names)))
    for alternative in (other for other in dialects if other != best and fits[other] == fits[best]):
        for fitting in (row[best] for row in rows if best in row):
            readings = zip(best.cells(fitting), alternative.cells(fitting), strict=False)
            verdict.ambiguous_columns |= {
                i for i, (ours, other) in enumerate(readings) if ours != other
            }
    return verdict


def _readings(
    text: Text, sections: Sequence[Section], dialects: Sequence[Dialect]
) -> Iterator[dict[Dialect, bytes]]:
    """Yields each row with a backslash, under each dialect in which it is well formed."""
    # A null's \N is the same in every dialect, and so is no evidence.
    evidence = re.compile(rb"\\(?!\\?N[%b\n]|\.\n\Z)" % dialects[0].delimiter)
    for section in sections:
        patterns = {dialect: dialect.row(len(section.names)) for dialect in dialects}
        at = section.start
        while found := evidence.search(text, at, section.end):
            start = found.start() + 1
            # The backslash may be on a later line of a value that has line breaks.
            for _ in range(_LINES_OF_A_VALUE):
                start = max(at, text.rfind(b"\n", at, max(start - 1, at)) + 1)
                matches = {d: pattern.match(text, start) for d, pattern in patterns.items()}
                if rows := {
                    d: row for d, row in matches.items() if row and row.end() > found.start()
                }:
                    break
            yield {dialect: row[0] for dialect, row in rows.items()}
            line_end = text.find(b"\n", found.start()) + 1
            at = min((row.end() for row in rows.values()), default=line_end)


def has_misplaced_quotes(text: Text, delimiter: str) -> bool:
    """Returns whether a value goes on after its closing quote, as in a dump that never quotes."""
    stop = re.escape(delimiter.encode())
    pattern = rb'"(?<![^%b\n]")[^"%b\n]++" *+[^"%b\n]' % (stop, stop, stop)
    return delimiter in _DELIMITERS_OF_DUMPS and re.search(pattern, text) is not None


def _has_dump_marks(text: Text) -> bool:
    """Returns whether the text has the nulls or the last line of a PostgreSQL or MySQL dump.

    Those dumps always escape.
    """
    return re.search(rb"\t\\N[\t\n]|\n\\\.\n", text) is not None
