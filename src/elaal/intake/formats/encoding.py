"""Settles how a text file is encoded, or says that only the user can."""

import codecs
import re
from collections.abc import Iterable

from elaal.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp874", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_SIZE = 2_000
_CELL_BEYOND_ASCII = re.compile(
    rb'(?<![^,;\t"\r\n])[^,;\t"\r\n\x80-\xff]*+[\x80-\xff][^,;\t"\r\n]*'
)


def marked_encoding(start: bytes) -> str | None:
    """Returns the encoding that a byte-order mark declares, or that UTF-16's zero bytes show."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:16:2], start[1:16:2]
    if len(odd) == 8 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) == 8 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def detect_code_page(blocks: Iterable[bytes]) -> str:
    """Returns the code page of text that is not UTF-8, where the detector leaves no doubt.

    On short queries it takes one Asian script for another, so only Western text is accepted, and
    only if every other plausible code page reads it alike.
    """
    from charset_normalizer import from_bytes

    cells = _sample(blocks)
    sample = b"\n".join(cells)
    damaged = [cell for cell in cells if "\ufffd" in cell.decode(errors="replace")]
    beyond_ascii = [char for char in sample.decode(errors="replace") if not char.isascii()]
    if beyond_ascii.count("\ufffd") * 2 <= len(beyond_ascii):
        raise DataError(
            f"it is UTF-8 with damaged text, such as {b''.join(damaged[:1])[:60]!r}. Export it "
            "again. If it is in another encoding, name that as logs.encoding in elaal.yaml."
        )
    matches = list(from_bytes(sample, cp_isolation=_CODE_PAGES, preemptive_behaviour=False))
    tidiest = min((match.chaos for match in matches), default=0.0)
    readings = {str(match) for match in matches if match.chaos <= tidiest + 0.05}
    if readings == {sample.decode(_WESTERN, "replace")}:
        return _WESTERN
    possible = [page for page in _CODE_PAGES if sample.decode(page, "replace") in readings]
    candidates = list(dict.fromkeys([_WESTERN, *(possible or _CODE_PAGES)]))[:4]
    example = max(damaged, key=lambda c: len({c.decode(page, "replace") for page in candidates}))
    examples = ", ".join(
        f"{example.decode(page, 'replace')[:40]!r} in {page}" for page in candidates
    )
    raise DataError(
        f"it is not UTF-8, and its encoding is unclear: one value reads {examples}. Name the "
        "right one as logs.encoding in elaal.yaml, or save the file as UTF-8."
    )


def _sample(blocks: Iterable[bytes]) -> list[bytes]:
    cells: dict[bytes, None] = {}
    for block in blocks:
        if not block.isascii():
            cells.update(dict.fromkeys(_CELL_BEYOND_ASCII.findall(block)))
        if len(cells) >= _SAMPLE_SIZE:
            break
    return list(cells)[:_SAMPLE_SIZE]
