"""Turns a file, however compressed and encoded, into plain Parquet or UTF-8 text."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import pyarrow as pa

from elaal.errors import DataError
from elaal.intake.columns import NotALogError
from elaal.intake.encoding import detect_code_page, marked_encoding
from elaal.settings import LogSettings

MAX_LINE_BYTES = 1 << 20
MAX_FILE_BYTES = 64 << 30
MAX_EXPANSION = 200
_SMALL_FILE_BYTES = 256 << 20
_PARQUET = b"PAR1"
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd"}
_ARCHIVES = {
    "a zip archive or a workbook": rb"PK\x03\x04",
    "packed with bzip2": rb"BZh\d1AY&SY",
    "packed with xz": rb"\xfd7zXZ",
    "a tar archive": rb"(?s).{257}ustar(\x00|  \x00)",
}


@dataclass(frozen=True)
class Unpacked:
    path: Path
    is_parquet: bool
    lines: int = 0
    notes: list[str] = field(default_factory=list)


def unpack(source: Path, scratch: Path, logs: LogSettings) -> Unpacked:
    with source.open("rb") as file:
        if file.read(4) == _PARQUET:
            return Unpacked(source, is_parquet=True)
    target = scratch / "unpacked"
    start = next(_blocks(source), b"")
    if start.startswith(_PARQUET):
        with target.open("wb") as file:
            file.writelines(_blocks(source))
        return Unpacked(target, is_parquet=True)
    if kind := next((kind for kind, mark in _ARCHIVES.items() if re.match(mark, start)), None):
        raise NotALogError(
            f"it is {kind}. Unpack it, or export CSV or Parquet, plain or with gzip or zstd."
        )
    marked = marked_encoding(start)
    if not marked and b"\0" in start[:200].partition(b"\n")[0]:
        raise NotALogError("it is neither Parquet nor text. Export it as Parquet or CSV.")
    try:
        return Unpacked(target, False, _transcode(source, target, marked or "utf-8"))
    except UnicodeError:
        encoding = marked or logs.encoding or detect_code_page(_blocks(source))
    try:
        lines = _transcode(source, target, encoding)
    except UnicodeError as error:
        raise DataError(
            f"it is not valid {encoding} text ({error}). Export it again as UTF-8, or name its "
            "encoding as logs.encoding in elaal.yaml."
        ) from None
    guess = f"is not UTF-8, and was read as {encoding}. Set logs.encoding to confirm or correct it."
    return Unpacked(target, False, lines, [] if logs.encoding else [guess])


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
                    "will take it; otherwise export it again."
                ) from None
            if not block:
                return
            if (size := size + len(block)) > limit:
                raise DataError(
                    f"it unpacks to over {limit:,} bytes: the limit is {MAX_EXPANSION} times a "
                    f"file's size, and {MAX_FILE_BYTES >> 30} GiB. Split it, or store it unpacked."
                )
            yield block


def _transcode(source: Path, target: Path, encoding: str) -> int:
    """Write the text as UTF-8 with Unix line ends, and count its lines."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    lines = open_line = 0
    with target.open("wb") as file:
        for block in chain(_blocks(source), [b""]):
            text = decoder.decode(block, final=not block).encode()
            first_break = text.find(b"\n")
            if open_line + (len(text) if first_break < 0 else first_break) > MAX_LINE_BYTES:
                raise DataError(
                    f"line {lines + 1:,} is longer than the limit of {MAX_LINE_BYTES:,} bytes. "
                    "A log has one row to a line; export it as CSV or JSON Lines."
                )
            open_line = len(text) - text.rfind(b"\n") - 1 + (open_line if first_break < 0 else 0)
            lines += text.count(b"\n")
            file.write(text)
        if open_line:
            file.write(b"\n")
    return lines + bool(open_line)
