"""Tells the files that merely lie among the logs from data that must be read or rejected."""

import re
from pathlib import PurePosixPath

from elaal.intake.formats.unpacking import Unpacked

_DOCUMENT_ENDINGS = {
    *(".md", ".markdown", ".rst", ".html", ".htm", ".pdf", ".doc", ".docx", ".ipynb"),
    *(".png", ".jpg", ".jpeg", ".gif", ".svg", ".sql", ".py", ".sh", ".yaml", ".yml", ".toml"),
    *(".ini", ".lock", ".crc", ".md5", ".sha1", ".sha256", ".metadata", ".avsc"),
}
_DATA_ENDINGS = {
    *(".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".log", ".parquet", ".parq", ".pq", ".orc"),
    *(".avro", ".gz", ".zst", ".zstd", ".zip", ".bz2", ".xz"),
}
_README = re.compile(r"read_?me([-_.]\w+)?(\.txt)?|thumbs\.db")
_OTHER_DOCUMENTS = re.compile(r"(licen[cs]e|notice|changelog)([-_.]\w+)?(\.txt)?")
# What Redshift, Athena and DynamoDB write beside an export, to list its files.
_MANIFEST = re.compile(r".*manifest|(.*-)?manifest(-summary|-files)?\.(json|csv)")
_WORD = re.compile(r"""[("'`*]*[^\W\d_]+(['’-][^\W\d_]+)*[)"'`*.,:;!?]*""")
_SHARE_OF_WORDS_IN_PROSE = 0.6


def is_a_document(name: str) -> bool:
    """Returns whether a file is a document, by its name alone, since a README may quote rows."""
    path = PurePosixPath(name.lower())
    return path.suffix in _DOCUMENT_ENDINGS or _is_named(path, _README)


def may_be_a_document(name: str) -> bool:
    """Returns whether the name is a document's. Some of these are names of tables too."""
    path = PurePosixPath(name.lower())
    is_manifest = bool(_MANIFEST.fullmatch(path.name))
    return is_manifest or is_a_document(name) or _is_named(path, _OTHER_DOCUMENTS)


def _is_named(path: PurePosixPath, names: re.Pattern[str]) -> bool:
    return path.suffix not in _DATA_ENDINGS and bool(names.fullmatch(path.name))


def is_a_note(name: str, file: Unpacked) -> bool:
    """Returns whether a file in which no log was found is prose, under a plain text's name."""
    if file.kind != "text" or PurePosixPath(name.lower()).suffix not in ("", ".txt", ".text"):
        return False
    lines = file.first_lines()
    tokens = [token for line in lines for token in line.split(" ") if re.search(r"\w", token)]
    words = sum(bool(_WORD.fullmatch(token)) for token in tokens)
    timed = sum(bool(re.search(r"\d:\d\d:\d\d|\d{10}", line)) for line in lines)
    return words > _SHARE_OF_WORDS_IN_PROSE * len(tokens) and 2 * timed <= len(lines)
