"""Great Expectations' result for the newest table, kept for its Data Docs."""

from typing import Any, NamedTuple

from elaal import hours
from elaal.home import Home
from elaal.state.databases import CACHE
from elaal.state.documents import Document


class TableResult(NamedTuple):
    checked_at: str
    record: dict[str, Any]
    """The result as Great Expectations serialises it."""


_RESULT = Document(CACHE, "table_validation", TableResult)


def table_result(home: Home) -> TableResult | None:
    return _RESULT.read(home.state)


def keep_table_result(home: Home, record: dict[str, Any]) -> None:
    _RESULT.write(home.state, TableResult(hours.iso(hours.now()), record))
