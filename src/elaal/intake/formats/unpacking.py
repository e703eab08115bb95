"""Turns a file, however compressed and encoded, into plain Parquet, ORC or UTF-8 text.

A text file is unpacked into `state/scratch/` while it is read, so the disk needs that much room.
"""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa

from elaal.errors import DataError
from elaal.intake.formats.encoding import detect_code_page, marked_encoding
from elaal.settings.reading import ReadingSettings
from elaal.warning_codes import Code, CodedWarning

MAX_LINE_BYTES = 1 << 20
MAX_FILE_BYTES = 64 << 30
MAX_EXPANSION = 200
_SMALL_FILE_BYTES = 256 << 20
_FIRST_LINES = 50
# Reading costs time and memory by the line. A spreadsheet may pad its rows to a million, and
# beyond that no log has lines as short, or as alike, as these two limits allow.
_FREE_LINES = 1_100_000
_FEWEST_BYTES_PER_LINE, _MOST_LINES_PER_PACKED_BYTE = 6, 10
_COLUMNAR: list[tuple[Literal["parquet", "orc"], bytes]] = [
    ("parquet", rb"PAR1"),
    # A header may start with these letters too, but has no control character after them.
    ("orc", rb"(?s)ORC.{0,60}[\x00\x02-\x08\x10-\x1a]"),
]
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd"}
_ARCHIVES = {
    "a zip archive or a workbook": rb"PK\x03\x04",
    "packed with bzip2": rb"BZh\d1AY&SY",
    "packed with xz": rb"\xfd7zXZ",
    "an Avro container": rb"Obj\x01",
    "an Arrow file": rb"ARROW1\x00",
    "packed with Snappy or LZ4": rb"\xff\x06\x00\x00sNaPpY|\x82SNAPPY|\x04\x22\x4d\x18",
    "a tar archive": rb"(?s).{257}ustar(\x00|  \x00)",
}


@dataclass(frozen=True)
class Unpacked:
    path: Path
    kind: Literal["parquet", "orc", "text"]
    lines: int = 0
    overlong_line: int | None = None
    """The number of the first line that is longer than MAX_LINE_BYTES."""
    has_backslash: bool = False
    is_cut: bool = False
    """Whether only the start of the text was taken."""
    notes: list[CodedWarning] = field(default_factory=list)
    line_limit: int = _FREE_LINES
    """The most lines, or JSON records, that a log of this size can have."""

    def first_lines(self) -> list[str]:
        """Returns the first lines of the text that are not blank."""
        with self.path.open(encoding="utf-8") as text:
            lines = map(str.strip, iter(partial(text.readline, MAX_LINE_BYTES), ""))
            return list(islice(filter(None, lines), _FIRST_LINES))


def unpack(
    source: Path, scratch: Path, logs: ReadingSettings, most_bytes: int | None = None
) -> Unpacked:
    """Unpacks a file into plain Parquet, ORC or UTF-8 text.

    If `most_bytes` is given, only about that much of a text is unpacked.
    """
    target = scratch / "unpacked"
    start = next(_blocks(source), b"")
    if format_name := next((name for name, mark in _COLUMNAR if re.match(mark, start)), None):
        with source.open("rb") as file:
            if start.startswith(file.read(4)):
                return Unpacked(source, format_name)
        with target.open("wb") as file:
            file.writelines(_blocks(source))
        return Unpacked(target, format_name)
    if kind := next((kind for kind, mark in _ARCHIVES.items() if re.match(mark, start)), None):
        raise DataError(
            f"it is {kind}. Unpack it, or export CSV or Parquet, plain or with gzip or zstd."
        )
    marked = marked_encoding(start)
    if not marked and _is_binary(start):
        raise DataError(
            "it is neither Parquet nor text. Export it as Parquet, ORC, CSV or JSON Lines, plain "
            "or with gzip or zstd. To have elaal skip a file, start its name with _."
        )
    try:
        return _transcode(source, target, marked or "utf-8", most_bytes)
    except UnicodeError:
        encoding = marked or logs.encoding or detect_code_page(_blocks(source))
    try:
        text = _transcode(source, target, encoding, most_bytes)
    except UnicodeError as error:
        raise DataError(
            f"it is not valid {encoding} text ({error}). Export it again as UTF-8, or name its "
            "encoding as logs.encoding in elaal.yaml."
        ) from None
    guess = Code.ENCODING_GUESSED.warning(
        f"is not UTF-8, and was read as {encoding}. Set logs.encoding to confirm or correct it."
    )
    return text if logs.encoding else replace(text, notes=[guess])


def refuse_too_many_lines(lines: int, limit: int) -> None:
    if lines > limit:
        raise DataError(
            f"it has over {limit:,} lines or records. That is far too many for its size, so most "
            "must be blank or repeated. Remove those, or export it again."
        )


def _line_limit(text_bytes: int, packed_bytes: int) -> int:
    return _FREE_LINES + min(
        text_bytes // _FEWEST_BYTES_PER_LINE, packed_bytes * _MOST_LINES_PER_PACKED_BYTE
    )


def _is_binary(start: bytes) -> bool:
    controls = re.findall(rb"[\x00\x02-\x08\x0e-\x1a]", start[:1000])
    return b"\0" in start[:200].partition(b"\n")[0] or len(controls) > len(start[:1000]) / 25


def _blocks(source: Path) -> Iterator[bytes]:
    limit = min(MAX_FILE_BYTES, max(_SMALL_FILE_BYTES, MAX_EXPANSION * source.stat().st_size))
    with source.open("rb") as file:
        magic = file.read(4)
        file.seek(0)
        compression = next((c for m, c in _COMPRESSIONS.items() if magic.startswith(m)), None)
        stream = pa.input_stream(file, compression=compression)  # type: ignore[arg-type]
        size = 0
        while True:
            try:
                block = stream.read(MAX_LINE_BYTES // 2)
            except OSError as error:
                raise DataError(
                    f"it cannot be unpacked ({error}). If it is still being written, the next run "
                    "will read it. Otherwise export it again."
                ) from None
            if not block:
                return
            if (size := size + len(block)) > limit:
                raise DataError(
                    f"it unpacks to over {limit:,} bytes: the limit is {MAX_EXPANSION} times a "
                    f"file's size, and {MAX_FILE_BYTES >> 30} GiB. Split it, or store it unpacked."
                )
            yield block


def _transcode(source: Path, target: Path, encoding: str, most_bytes: int | None) -> Unpacked:
    """Writes the text as UTF-8 with Unix line ends."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    lines = open_line = 0
    packed_bytes, line_limit = source.stat().st_size, _FREE_LINES
    overlong_line, has_backslash, is_cut = None, False, False
    with target.open("wb") as file:
        for block in chain(_blocks(source), [b""]):
            if is_cut := bool(block and most_bytes and file.tell() > most_bytes):
                break
            is_ready = encoding == "utf-8" and block.isascii() and b"\r" not in block
            if is_ready and decoder.getstate() == (b"", 0):
                text = block
            else:
                text = decoder.decode(block, final=not block).encode()
            first_break = text.find(b"\n")
            if open_line + (len(text) if first_break < 0 else first_break) > MAX_LINE_BYTES:
                overlong_line = overlong_line or lines + 1
            open_line = len(text) - text.rfind(b"\n") - 1 + (open_line if first_break < 0 else 0)
            lines += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
            has_backslash = has_backslash or b"\\" in text
            file.write(text)
            line_limit = _line_limit(file.tell(), packed_bytes)
            refuse_too_many_lines(lines, line_limit)
        if is_cut and lines and not overlong_line:
            file.truncate(file.tell() - open_line)
        elif open_line:
            lines += file.write(b"\n")
    return Unpacked(target, "text", lines, overlong_line, has_backslash, is_cut, [], line_limit)
