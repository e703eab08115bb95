"""Which keys hold which part of the table."""

import json
from typing import NamedTuple

from elaal_client.table import Table, TableError, parse_json


class Keys(NamedTuple):
    meta: str
    ad_loads: str
    challenger: str
    owner: str
    """The key that names the home that wrote the table. Only writers read it."""

    @classmethod
    def under(cls, prefix: str) -> "Keys":
        return cls(*(f"{prefix}:live:{name}" for name in cls._fields))


class EvictedError(TableError):
    """A hash has lost entries, or is gone."""


def meta_of(table: Table) -> bytes:
    """Returns the table's JSON without its ad loads, but with their number."""
    fields = table.to_document()
    del fields["ad_loads"]
    if challenger := fields.get("challenger"):
        challenger["queries"] = len(challenger.pop("ad_loads"))
    return json.dumps(fields).encode()


def assemble(meta: bytes, queries: int, challengers_queries: int | None) -> Table:
    """Returns the table without its ad loads, after checking their number where it is known."""
    fields = parse_json(meta)
    if isinstance(fields, dict):
        fields["ad_loads"] = {}
        if isinstance(fields.get("challenger"), dict):
            fields["challenger"]["ad_loads"] = {}
    table = Table.from_document(fields)
    _require_whole("the hash of ad loads", queries, fields)
    if table.challenger and challengers_queries is not None:
        _require_whole("the challenger's hash", challengers_queries, fields["challenger"])
    return table


def _require_whole(name: str, found: int, fields: dict[str, object]) -> None:
    """Raises an error if a hash lacks entries. An evicted one would pass for an empty table."""
    if fields.get("queries") != found:
        raise EvictedError(f"{name} has {found} of its {fields.get('queries')} queries")
