"""Tells the files that merely lie among the logs from data that must be read or rejected."""

import re
from pathlib import PurePosixPath

from elaal.intake.unpacking import Unpacked

_DOCUMENT_ENDINGS = {
    *(".md", ".markdown", ".rst", ".html", ".htm", ".pdf", ".doc", ".docx", ".ipynb"),
    *(".png", ".jpg", ".jpeg", ".gif", ".svg", ".sql", ".py", ".sh", ".yaml", ".yml", ".toml"),
    *(".ini", ".lock", ".crc", ".md5", ".sha1", ".sha256", ".metadata", ".avsc"),
}
_DOCUMENT_NAMES = re.compile(
    r"(read_?me|licen[cs]e|notice|changelog)([-_.]\w+)?(?<!csv)(?<!tsv)(\.txt)?|thumbs\.db"
    # What Redshift, Athena and DynamoDB write beside an export, to list its files.
    r"|.*manifest|(.*-)?manifest(-summary|-files)?\.(json|csv)"
)
_WORD = re.compile(r"""[("'`*]*[^\W\d_]+(['’-][^\W\d_]+)*[)"'`*.,:;!?]*""")
_SHARE_OF_WORDS_IN_PROSE = 0.6


def is_a_document(name: str) -> bool:
    """By its name alone, since a README may well quote some rows."""
    path = PurePosixPath(name.lower())
    return path.suffix in _DOCUMENT_ENDINGS or bool(_DOCUMENT_NAMES.fullmatch(path.name))


def is_a_note(name: str, file: Unpacked) -> bool:
    """Whether a file in which no log was found is sentences, under a name that claims no more."""
    if file.kind != "text" or PurePosixPath(name.lower()).suffix not in ("", ".txt", ".text"):
        return False
    lines = file.first_lines()
    tokens = [token for line in lines for token in line.split(" ") if re.search(r"\w", token)]
    words = sum(bool(_WORD.fullmatch(token)) for token in tokens)
    timed = sum(bool(re.search(r"\d:\d\d:\d\d|\d{10}", line)) for line in lines)
    return words > _SHARE_OF_WORDS_IN_PROSE * len(tokens) and 2 * timed <= len(lines)
